#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <span>
#include <vector>

#include "core/comm.hpp"
#include "history/instant.hpp"
#include "history/links.hpp"
#include "history/signal_piece.hpp"

namespace tarry {

/// A weighted sum of entries of the state, on any ranks, which many readers on this rank take at
/// times of their own.
struct Signal {
  std::vector<std::int64_t> sources;  ///< numbered as for `Links`
  std::vector<double> weights;
  std::vector<std::size_t> readers;
};

/// The entries of this rank as functions of time.
struct LocalPast {
  /// Adds pieces, with all but their terms, that cover the times from `from` to `to` in order and
  /// on each of which every entry is one polynomial. It adds none if that takes over `most`.
  using Outline =
      std::function<void(double from, double to, std::size_t most, std::vector<SignalPiece>&)>;

  Links::Answer answer;
  double now = 0;  ///< the one time whose value may stand apart from those around it
  Resolution resolution{};
  Outline outline{};  ///< empty if nothing is known of their form
};

/// Sends the past of signals to their readers. A rank tells each owner the span of times that it
/// reads, and gets the owner's part of the signal there as polynomials. For a time that no
/// polynomial covers it asks again, and the owner answers one rank after another. So an owner never
/// holds the queries of all ranks.
class Signals {
 public:
  /// Collective.
  Signals(const Comm& comm, std::size_t local_size, std::vector<Signal> signals);
  ~Signals();

  /// Collective. Adds to the value of each reader its signal at its time. Times must be finite.
  void add(std::span<const double> times, const LocalPast& past, std::span<double> values);

 private:
  class Reading;
  class Serving;

  Comm comm_;
  std::unique_ptr<Reading> reading_;
  std::unique_ptr<Serving> serving_;
};

}  // namespace tarry
