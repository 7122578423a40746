#pragma once

#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "expr/tape.hpp"
#include "simulation/discretisation.hpp"

namespace tarry::model {

/// The history at single entries, each with a time of its own.
class HistoryByEntry {
 public:
  /// `histories` has one expression for each unknown. @throws InputError if one needs other points.
  HistoryByEntry(const std::shared_ptr<Discretisation>& space, std::span<const expr::Id> histories);

  /// Collective. Computes what depends on position alone.
  void prepare();
  /// As `System::history_at`.
  void evaluate(std::span<const std::size_t> entries, std::span<const double> times,
                std::span<double> values);

 private:
  struct Part {
    expr::Tape tape;
    std::vector<std::optional<expr::Id>> inputs;  ///< none for the time
    std::vector<Array> fields;
  };
  std::shared_ptr<Discretisation> space_;
  std::vector<Part> parts_;
  std::vector<std::size_t> chosen_;
  std::vector<double> packed_;
};

}  // namespace tarry::model
