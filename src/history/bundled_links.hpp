#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "core/comm.hpp"
#include "history/links.hpp"
#include "history/signals.hpp"

namespace tarry {

/// `Links`, of which those that share a source are one signal, if they are a crowd or if the
/// source's owner would otherwise answer far more links than any rank has.
class BundledLinks {
 public:
  /// Collective. `sources` number the entries of all ranks in order, and must exist.
  BundledLinks(const Comm& comm, std::size_t local_size, std::span<const std::int64_t> sources);

  /// Collective. One finite time and one value for each source.
  void query(std::span<const double> times, const LocalPast& past, std::span<double> values);

 private:
  std::optional<Signals> signals_;
  std::optional<Links> links_;
  // Beside signals, the links that go singly, and their queries.
  std::vector<std::size_t> singles_;
  std::vector<double> times_;
  std::vector<double> values_;
};

}  // namespace tarry
