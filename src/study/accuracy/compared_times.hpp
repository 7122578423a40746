#pragma once

#include <cstdint>
#include <vector>

#include "model/model.hpp"

namespace tarry::study {

/// Why two rungs are compared at a time. A checkpoint stores these numbers.
enum class Occasion : std::uint8_t {
  tenth = 0,     ///< a tenth of the run ends, or the run starts
  snapshot = 1,  ///< one is written within a tenth
  early = 2      ///< a transient may be over before the first tenth is
};

struct ComparedTime {
  double t = 0;
  Occasion occasion = Occasion::tenth;

  bool operator==(const ComparedTime&) const = default;
};

inline constexpr std::size_t tenths_of_a_run = 10;

/// The time at which so many `tenths` of the run have passed.
double time_after(const model::Model& model, std::size_t tenths);

/// The ends of the tenths alone.
std::vector<ComparedTime> ends_of_tenths(const model::Model& model);

/// All those after the start, in order. They are the same on every rung.
std::vector<ComparedTime> times_to_compare(const model::Model& model);

}  // namespace tarry::study
