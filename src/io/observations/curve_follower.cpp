#include "io/observations/curve_follower.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/archive.hpp"

namespace tarry {
namespace {

/// How far a sample may lie from its prediction, as a share of the curve's swing, for the solver's
/// relative tolerance. The mean and the extremes come out about a thousand times better.
double prediction_tolerance(double solver_tolerance) {
  return std::clamp(1e6 * solver_tolerance, 1e-5, 1e-3);
}
/// A curve's swing counts as at least this share of its size, so the solver's errors in a steady or
/// conserved value are not followed.
constexpr double least_swing = 1e-3;

/// Nodes are passed over while the next sample is expected to miss by no more than this share of
/// the tolerance. Curves with guides or delays get every node.
constexpr double planned_strain = 0.3;

/// An interval is split off its middle, so that no period can hide between the samples.
constexpr double split_share = 0.47;
/// A jump is located to this share of a step.
constexpr double finest_share = 1e-9;
/// Below this share of a step the splitting is closing in on a kink. An extreme there errs by the
/// whole miss of the prediction, so the tolerance shrinks with the interval, down to `kink_factor`.
constexpr double kink_share = 1.0 / 16;
constexpr double kink_factor = 1e-3;

// A jump leaves one interval unresolved among dozens, and rounding noise nearly all. So each that
// is counts 1, each other takes `roughness_relief` away, and a count of `noisy_roughness` means
// noise.
constexpr double roughness_relief = 0.125;
constexpr double noisy_roughness = 4;
constexpr double grain_fading = 0.99;  ///< in each step

// Some curves, such as the maximum of a travelling wave, have kinks in every step, and on a large
// grid their samples would cost more than the run. So samples are paid for from a credit. It starts
// at `free_entries` of interpolation, about 0.1 s, and each step adds `samples_per_step`. Each
// `debt_per_doubling` samples of debt double the tolerance, up to `loosest_tolerance`.
constexpr double free_entries = 2e7;
constexpr double least_free_samples = 200;
constexpr double samples_per_step = 4;
constexpr double debt_per_doubling = 16;
constexpr double most_debt = 20 * debt_per_doubling;
constexpr double loosest_tolerance = 0.02;

}  // namespace

CurveFollower::CurveFollower(Curves& curves, Curves::Shape shape, double start,
                             Resolution resolution, double tolerance, double sample_cost)
    : curves_(&curves),
      shape_(std::move(shape)),
      resolution_(resolution),
      tolerance_(prediction_tolerance(tolerance)),
      most_credit_(std::max(free_entries / (sample_cost + 100), least_free_samples)),
      row_size_(1 + shape_.width),
      series_(shape_.curves, Series(Series::capacity_among(shape_.curves))),
      channels_(shape_.curves + shape_.guides.size()),
      bases_{NewtonBasis(start), NewtonBasis(start)},
      last_sample_(shape_.width),
      newest_node_(start),
      credit_(most_credit_) {}

void CurveFollower::add_node(double t, std::span<const double> sample) {
  newest_node_ = t;
  const std::size_t earlier = waiting_.size();
  waiting_.push_back(t);
  for (const double value : sample) waiting_.push_back(value);
  if (earlier > 0)
    std::ranges::rotate(waiting_, waiting_.begin() + static_cast<std::ptrdiff_t>(earlier));
}

void CurveFollower::follow_to(double t) {
  while (!waiting_.empty() && *next() <= t) {
    if (!has_begun_) begin(time());
    keeps_to_nodes_ ? join_next_node() : follow_step(*next());
  }
}

void CurveFollower::finish(double t) {
  follow_to(t);
  if (!has_begun_ && time() <= t + resolution_.same_computed_time(t)) begin(time());
}

void CurveFollower::jump_at(double t) {
  follow_to(t);
  if (!has_begun_) return;
  // An arc needs a length, so the jump takes one rounding of t.
  newest_node_ = std::max(t, time()) + resolution_(t);
  bases_[last_] = NewtonBasis(newest_node_);
  stride_ = 0;
  begin(t);
}

void CurveFollower::begin(double t) {
  has_begun_ = true;
  std::ranges::copy(curves_->sample(t), last_sample_.begin());
  for (std::size_t i = 0; i < channels_.size(); ++i)
    channels_[i].differences[last_][0] = last_sample_[i];
  for (std::size_t i = 0; i < series_.size(); ++i) series_[i].add(time(), last_sample_[i]);
}

void CurveFollower::follow_step(double node) {
  const double step = node - time();
  const double finest = std::max(finest_share * step, resolution_.shortest_span(node));
  credit_ = std::min(credit_ + samples_per_step, most_credit_);
  for (Channel& channel : channels_) channel.grain *= grain_fading;
  while (time() < node) {
    const double width = *next() - time();
    const bool can_split = width > finest;
    if (can_split && shape_.width > channels_.size()) {
      const double reach = curves_->horizon(time(), last_sample_) - time();
      if (reach < split_share * width) {
        insert_sample(time() + std::max(reach, split_share * finest));
        continue;
      }
    }
    double tolerance = tolerance_;
    if (credit_ < 0) {
      const auto doublings = static_cast<int>(-credit_ / debt_per_doubling);
      tolerance = std::min(std::ldexp(tolerance, doublings), loosest_tolerance);
    } else if (width < kink_share * step && basis().degree() > 1) {
      tolerance *= std::max(width / (kink_share * step), kink_factor);
    }
    // Two samples alone may agree by chance.
    const bool is_resolved = try_next(tolerance) && (basis().degree() > 0 || width < step);
    if (!is_resolved && can_split) {
      insert_sample(time() + split_share * width);
      continue;
    }
    // A step too short to split says nothing of noise.
    if (!is_resolved && width < kink_share * step) note_roughness();
    accept_next();
    // The miss grows with the eighth power of the spacing.
    const double growth = std::sqrt(std::sqrt(std::sqrt(planned_strain / strain_)));
    stride_ = shape_.width == shape_.curves ? width * std::min(growth, 2.0) : 0;
  }
}

void CurveFollower::join_next_node() {
  const double* row = next();
  for (std::size_t i = 0; i < series_.size(); ++i) series_[i].add(row[0], row[1 + i]);
  bases_[last_] = NewtonBasis(row[0]);
  waiting_.resize(waiting_.size() - row_size_);
}

void CurveFollower::insert_sample(double t) {
  credit_ = std::max(credit_ - 1, -most_debt);
  const std::span<const double> sample = curves_->sample(t);
  waiting_.push_back(t);
  waiting_.insert(waiting_.end(), sample.begin(), sample.end());
}

bool CurveFollower::try_next(double tolerance) {
  const double* row = next();
  NewtonBasis& trial = bases_[1 - last_];
  trial.extend(basis(), row[0]);
  bool is_resolved = true;
  strain_ = 0;
  for (std::size_t i = 0; i < channels_.size(); ++i) {
    Channel& channel = channels_[i];
    trial.extend(channel.differences[last_], row[1 + i], channel.differences[1 - last_]);
    if (i < shape_.curves) {
      series_[i].see(row[1 + i]);
      channel.is_resolved = try_curve(channel, series_[i], tolerance);
    } else {
      channel.is_resolved = is_clear(channel, shape_.guides[i - shape_.curves]);
    }
    is_resolved = is_resolved && channel.is_resolved;
  }
  return is_resolved;
}

/// Chooses the degree whose last two differences are least, since one may vanish by chance.
bool CurveFollower::try_curve(Channel& channel, const Series& series, double tolerance) {
  const Differences& differences = channel.differences[1 - last_];
  const std::size_t most_degree = bases_[1 - last_].degree();
  std::size_t degree = 1;
  double least = most_degree == 1 ? std::abs(differences[1]) : infinity;
  for (std::size_t j = 2; j <= NewtonBasis::most_degree && j <= most_degree; ++j) {
    const double miss = std::max(std::abs(differences[j - 1]), std::abs(differences[j]));
    degree = miss < least ? j : degree;
    least = std::min(least, miss);
  }
  const double size = std::max(-series.min(), series.max());
  const double scale = std::max(series.max() - series.min(), least_swing * size);
  constexpr double underflow = 1e-300;
  const double strain = least / (tolerance * scale + channel.grain + underflow);
  const bool is_resolved = strain <= 1;
  if (series.is_finite()) strain_ = std::max(strain_, strain);
  channel.degree = is_resolved ? degree : 1;
  return is_resolved || !series.is_finite();
}

/// Whether a guide has kept to one side, by more than it can bulge between the two samples.
bool CurveFollower::is_clear(const Channel& channel, Curves::Guide guide) const {
  const Differences& differences = channel.differences[1 - last_];
  double from = channel.differences[last_][0];
  double to = differences[0];
  if (!(std::abs(to - from) > channel.grain) && channel.grain > 0) return true;
  double bulge = 0;
  for (std::size_t j = 2; j <= std::min<std::size_t>(bases_[1 - last_].degree(), 3); ++j)
    bulge += std::abs(differences[j]) / 2;
  if (!std::isfinite(to - from + bulge)) return true;
  if (guide == Curves::Guide::zero) {
    return (from > 0) == (to > 0) && (from < 0) == (to < 0) &&
           std::min(std::abs(from), std::abs(to)) >= bulge;
  }
  const double whole = std::floor(from);
  from -= whole;
  to -= whole;
  return to >= 0 && to < 1 && std::min({from, to, 1 - from, 1 - to}) >= bulge;
}

void CurveFollower::note_roughness() {
  for (Channel& channel : channels_) {
    if (channel.is_resolved) continue;
    channel.roughness += 1 + roughness_relief;
    const double change = std::abs(channel.differences[1 - last_][1]);
    if (channel.roughness >= noisy_roughness) channel.grain = std::max(channel.grain, 8 * change);
  }
}

void CurveFollower::accept_next() {
  last_ = 1 - last_;
  const double t = time();
  bool has_jumped = false;
  for (std::size_t i = 0; i < channels_.size(); ++i) {
    Channel& channel = channels_[i];
    channel.roughness = std::max(channel.roughness - roughness_relief, 0.0);
    has_jumped = has_jumped || !channel.is_resolved;
    if (i >= shape_.curves) continue;
    const Differences& differences = channel.differences[last_];
    double beside_chord = 0;
    double bulge = 0;
    for (std::size_t j = 2; j <= channel.degree; ++j) {
      const double term = basis().mean_of_term(differences, j);
      beside_chord += term;
      bulge += 2 * std::abs(term);
    }
    const double middle = differences[0] - differences[1] / 2;
    Series& series = series_[i];
    series.add(t, differences[0], middle + beside_chord);
    // A parabola turns within the interval only if it rises by less than four times its height.
    const double rise = std::abs(differences[1]);
    if (!(rise < 6 * bulge) || !series.is_finite()) continue;
    if (middle + rise / 2 + bulge > series.max()) seek_extreme(i, 1);
    if (middle - rise / 2 - bulge < series.min()) seek_extreme(i, -1);
  }
  if (has_jumped) bases_[last_] = NewtonBasis(t);
  if (shape_.width > channels_.size()) std::copy_n(next() + 1, shape_.width, last_sample_.begin());
  waiting_.resize(waiting_.size() - row_size_);
}

/// Samples a curve where its polynomial sets a new maximum, or with `sign` -1 a new minimum.
void CurveFollower::seek_extreme(std::size_t curve, double sign) {
  const Channel& channel = channels_[curve];
  const auto height = [&](double back) {
    return sign * basis().value(channel.differences[last_], channel.degree, back);
  };
  constexpr int parts = 4;
  double best = 0;
  double highest = height(0);
  for (int i = 1; i <= parts; ++i) {
    const double back = static_cast<double>(i) / parts;
    if (const double found = height(back); found > highest) {
      best = back;
      highest = found;
    }
  }
  // Two steps of Newton's method, by differences.
  for (const double spacing : {0.1, 1e-3}) {
    const double before = height(best - spacing);
    const double after = height(best + spacing);
    const double bend = 2 * highest - before - after;
    if (!(bend > 0)) break;
    best = std::clamp(best + spacing * (after - before) / (2 * bend), 0.0, 1.0);
    highest = height(best);
  }
  Series& series = series_[curve];
  if (best == 0 || best == 1 || highest <= (sign > 0 ? series.max() : -series.min())) return;
  // With thousands of curves, a sample of all for the sake of each would cost too much.
  if (credit_ < 1) return series.see(sign * highest);
  --credit_;
  series.see(curves_->sample(std::lerp(time(), bases_[1 - last_].time(), best))[curve]);
}

void CurveFollower::transfer(const Archive& archive) {
  archive.value("has_begun", has_begun_);
  archive.value("newest_node", newest_node_);
  archive.value("credit", credit_);
  archive.value("stride", stride_);
  archive.exactly("last_sample", last_sample_);
  archive.numbers("waiting", waiting_, row_size_);
  bases_[last_].transfer(archive.part("basis"));
  archive.column("grain", channels_, &Channel::grain);
  archive.column("roughness", channels_, &Channel::roughness);
  for (std::size_t j = 0; j <= NewtonBasis::most_degree; ++j) {
    archive.column("difference_" + std::to_string(j), channels_,
                   [&](Channel& channel) -> double& { return channel.differences[last_][j]; });
  }
}

}  // namespace tarry
