#include "history/bundled_links.hpp"

#include <algorithm>
#include <map>
#include <utility>

#include "core/numbering.hpp"
#include "history/crowds.hpp"

namespace tarry {
namespace {

/// A rank is overloaded if it answers this many times the links of the rank that has most,
constexpr double overload = 1.5;
/// and more than these, which take less time than a further message does.
constexpr double links_of_no_weight = 1000;
constexpr std::size_t least_links_of_a_signal = 8;

/// Collective. The signals that are worth making.
std::vector<Signal> bundles_of(const Comm& comm, std::size_t local_size,
                               std::span<const std::int64_t> sources) {
  const auto crowded = crowded_keys(sources.size(), [&](std::size_t i) { return sources[i]; });
  const Ownership ownership(comm, local_size);
  std::vector<double> loads(comm.size());
  for (std::size_t i = 0; comm.size() > 1 && i < sources.size(); ++i)
    ++loads[ownership.owner(sources[i])];
  comm.sum(loads);
  const double bearable =
      std::max(overload * comm.max(static_cast<double>(sources.size())), links_of_no_weight);
  if (crowded.empty() && std::ranges::max(loads) <= bearable) return {};

  std::map<std::int64_t, std::vector<std::size_t>> readers;
  for (std::size_t i = 0; i < sources.size(); ++i) {
    if (loads[ownership.owner(sources[i])] > bearable ||
        std::ranges::binary_search(crowded, sources[i]))
      readers[sources[i]].push_back(i);
  }
  std::vector<Signal> signals;
  for (auto& [source, links] : readers) {
    if (links.size() >= least_links_of_a_signal)
      signals.push_back({{source}, {1}, std::move(links)});
  }
  return signals;
}

}  // namespace

BundledLinks::BundledLinks(const Comm& comm, std::size_t local_size,
                           std::span<const std::int64_t> sources) {
  std::vector<Signal> signals = bundles_of(comm, local_size, sources);
  if (!comm.any(!signals.empty())) {
    links_.emplace(comm, local_size, sources);
    return;
  }
  std::vector<bool> is_bundled(sources.size());
  for (const Signal& signal : signals) {
    for (const std::size_t link : signal.readers) is_bundled[link] = true;
  }
  signals_.emplace(comm, local_size, std::move(signals));
  std::vector<std::int64_t> others;
  for (std::size_t i = 0; i < sources.size(); ++i) {
    if (is_bundled[i]) continue;
    singles_.push_back(i);
    others.push_back(sources[i]);
  }
  if (comm.any(!others.empty())) links_.emplace(comm, local_size, others);
  times_.resize(others.size());
  values_.resize(others.size());
}

void BundledLinks::query(std::span<const double> times, const LocalPast& past,
                         std::span<double> values) {
  if (!signals_) return links_->query(times, past.answer, values);
  std::ranges::fill(values, 0.0);
  signals_->add(times, past, values);
  if (!links_) return;
  for (std::size_t i = 0; i < singles_.size(); ++i) times_[i] = times[singles_[i]];
  links_->query(times_, past.answer, values_);
  for (std::size_t i = 0; i < singles_.size(); ++i) values[singles_[i]] = values_[i];
}

}  // namespace tarry
