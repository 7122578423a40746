#include "io/checkpoint/earlier_run.hpp"

#include <algorithm>
#include <utility>

#include <tarry/error.hpp>

#include "core/infinity.hpp"
#include "core/memory.hpp"
#include "io/checkpoint/checkpoint_reader.hpp"
#include "space/regridding.hpp"
#include "system/system.hpp"

namespace tarry {

EarlierRun::EarlierRun(const Comm& comm, std::filesystem::path path) : path_(std::move(path)) {
  std::error_code ignored;
  if (comm.any(std::filesystem::is_directory(path_, ignored))) path_ /= checkpoint_name;
  reader_ = std::make_unique<CheckpointReader>(comm, path_);
  checksum_ = reader_->checksum();
  const Archive archive(*reader_);
  space_.transfer(archive);
  double earliest = 0;
  archive.value("t", end_);
  archive.value("history/earliest", earliest);
  lengths_.assign(space_.unknowns, end_ - earliest);
  if (archive.has("history/old/unknowns")) {
    std::vector<double> table(2 * lengths_.size());
    archive.exactly("history/old/unknowns", table);
    for (std::size_t i = 0; i < lengths_.size(); ++i) lengths_[i] = end_ - table[2 * i + 1];
  }
  transfer(archive, "history/breaks", breaks_);
  std::erase_if(breaks_,
                [&](const Break& point) { return point.t <= earliest || point.t >= end_; });
  // Beyond this many, error control does better than a restart at each.
  constexpr std::size_t most_breaks = 200;
  std::ranges::sort(breaks_, {},
                    [](const Break& point) { return std::pair(point.level, point.t); });
  breaks_.resize(std::min(breaks_.size(), most_breaks));
}

EarlierRun::~EarlierRun() = default;

double EarlierRun::length() const { return std::ranges::min(lengths_); }

double EarlierRun::length_of(const std::string& unknown) const {
  const auto found = std::ranges::find(space_.unknown_names, unknown);
  const auto index = static_cast<std::size_t>(found - space_.unknown_names.begin());
  return found == space_.unknown_names.end() ? length() : lengths_.at(index);
}

void EarlierRun::load(const System& system) {
  if (const std::string difference = space_.difference_from(system); !difference.empty())
    throw InputError(path_.string() + " cannot serve as a history: " + difference);
  if (!reader_) return;
  reader_->lay_out(system, space_.unknowns);
  read_states(system, space_.points);
}

std::shared_ptr<EarlierRun> EarlierRun::loaded_for(
    const System& system, const Domain& domain,
    const std::function<std::unique_ptr<const Domain>()>& stored_domain) {
  const std::string difference = space_.difference_from(system);
  if (difference.empty() && interpolated_to_.empty()) {
    load(system);
    return shared_from_this();
  }
  if (last_copy_ && last_copy_->interpolated_to_ == domain.name()) return last_copy_;
  last_copy_.reset();
  const std::unique_ptr<const Domain> stored = stored_domain();
  if (!stored) {
    throw InputError(path_.string() + " cannot serve as a history: " + difference +
                     ". Only the cells, the order and the refinement may differ");
  }
  const auto copy = std::make_shared<EarlierRun>(system.comm, path_);
  if (copy->checksum_ != checksum_) throw InputError(path_.string() + " has changed meanwhile");
  copy->interpolated_to_ = domain.name();
  const Regridding regrid(*stored, domain);
  copy->reader_->lay_out(stored->point_numbers(), space_.unknowns,
                         [&](auto state, auto result, std::size_t width) {
                           const Array values = regrid(state, EntryOrder(width));
                           std::copy_n(values.data(), result.size(), result.begin());
                         });
  copy->read_states(system, space_.points + system.layout.global_points());
  return last_copy_ = copy;
}

void EarlierRun::read_states(const System& system, std::int64_t points) {
  const Archive archive(*reader_);
  const double entries = static_cast<double>(points) * static_cast<double>(space_.unknowns);
  require_memory(system.comm,
                 History::stored_states(archive.part("history")) * entries * sizeof(double),
                 "the past in " + path_.string(), "use more nodes");
  scratch_ = Array(EntryOrder(space_.unknowns).size(system.layout.points()));
  // At the finest resolution, a time just beside a break reads its own side of it.
  history_.emplace(scratch_.size(), Resolution{}).transfer(archive.part("history"));
  history_->shift(end_, 0);
  reader_.reset();
}

double EarlierRun::time_at(double ago, std::size_t stored) const {
  return std::max(std::min(-ago, 0.0), history_->earliest_of(stored));
}

void EarlierRun::fill(double ago, const std::vector<Match>& matches, EntryOrder order,
                      std::span<double> u) {
  std::span<const double> stored;
  double stored_time = infinity;
  const EntryOrder stored_order(space_.unknowns);
  for (const Match& match : matches) {
    if (const double t = time_at(ago, match.stored); t != std::exchange(stored_time, t))
      stored = history_->at(t, Limit::after, scratch_);
    for (std::size_t point = 0; point < order.point_of(u.size()); ++point)
      u[order.entry(point, match.own)] = stored[stored_order.entry(point, match.stored)];
  }
}

std::function<double(std::size_t, double)> EarlierRun::slope_of(std::size_t stored) const {
  return [self = shared_from_this(), sampler = History::Sampler(*history_), stored](
             std::size_t point, double ago) mutable {
    const std::size_t entry = EntryOrder(self->space_.unknowns).entry(point, stored);
    return sampler.slope(entry, self->time_at(ago, stored), Limit::after);
  };
}

void EarlierRun::supply(System& system, const std::vector<Match>& matches) {
  const double start = system.start;
  const EntryOrder order = system.layout.order();
  const EntryOrder stored_order(space_.unknowns);
  const std::size_t unknowns = order.components();
  const auto self = shared_from_this();
  const bool serves_all = matches.size() == unknowns;
  system.history = [=, others = system.history](double t, std::span<double> u) {
    if (!serves_all) others(t, u);
    self->fill(start - t, matches, order, u);
  };

  std::vector<std::optional<std::size_t>> sources(unknowns);
  for (const Match& match : matches) sources[match.own] = match.stored;
  system.history_at = [=, others = system.history_at](auto entries, auto times, auto values) {
    if (!serves_all) others(entries, times, values);
    History::Sampler sample(*self->history_);
    for (std::size_t i = 0; i < entries.size(); ++i) {
      const auto& source = sources[order.component_of(entries[i])];
      if (!source) continue;
      values[i] = sample(stored_order.entry(order.point_of(entries[i]), *source),
                         self->time_at(start - times[i], *source), Limit::after);
    }
  };

  system.history_of = {};
  system.history_varies = true;
  for (const auto [t, level] : breaks_) system.jumps.push_back({(t - end_) + start, level});
  system.work_states +=
      history_->capacity() * static_cast<double>(space_.unknowns) / static_cast<double>(unknowns);
}

}  // namespace tarry
