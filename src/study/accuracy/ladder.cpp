#include "study/accuracy/ladder.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "core/archive.hpp"
#include "simulation/breaks.hpp"

namespace tarry::study {
namespace {

using model::Rung;

/// Where the error falls fast, the distance between two rungs is the coarser one's error. The
/// estimate is this many times that.
constexpr double safety = 2;
/// Coefficients that fall by this factor over their second half do so geometrically.
constexpr double geometric_fall = 100;
/// A tail this far below the accuracy does not cause the error.
constexpr double negligible_tail = 0.01;
/// The error of a smooth solution is seldom above this many tails, unless the steps cause it.
constexpr double most_tails = 30;
/// A rung is not expected to be the last if the one before it seems this many times too coarse.
constexpr double surely_too_coarse = 10;
/// One that stays above this as the cells grow is that of a jump or a front.
constexpr double tail_of_a_jump = 1e-3;
/// The least that an axis grows between two rungs that are compared.
constexpr double least_growth = 1.2;

/// The steps err by 0.1 to 1.4 times rtol in most runs. So that a comparison shows their error too,
/// the later run has a tighter rtol than the earlier one.
constexpr double rtol_share = 0.2;
constexpr double rtol_ratio = 4;
/// Where the start is rough, a distance of more than so many is put down to that.
constexpr double most_rtols = 100;
constexpr double loosest_rtol = 1e-4;
constexpr double tightest_rtol = 1e-13;

/// Rungs that are this smooth and differ by this much show chaos.
constexpr double tail_in_chaos = 1e-6;
constexpr double distance_in_chaos = 0.1;
/// Order 2 may do better than spectral rungs that end above this error.
constexpr double error_worth_a_fall_back = 1e-3;

/// Failures count as the same if their times are this close, or else three of them this close.
constexpr double same_failure = 2e-3;
constexpr double like_failure = 0.05;

/// A longer line is solved in bands, whose cost grows with the square of the degree.
constexpr std::int64_t longest_spectral_line = 256;
constexpr int order_of_small_elements = 8;

constexpr double most_points = 4.3e6;
constexpr std::int64_t most_spectral_cells = 2048;
constexpr std::int64_t most_cells_of_fixed_order = 1 << 16;
/// In the units of `Findings::work`. A rung below the first is always worth a try. One above it is
/// tried only if the accuracy seems within the second, or within a thousand times the present rung.
constexpr double cheap_work = 2e9;
constexpr double most_work = 6e11;

/// 16, 20, 24, 32, 40, ..., which suit the transforms. Beyond 128 a bounded axis is cut into
/// elements, which at first need twice the cells to do better.
std::int64_t spectral_cells(double least, bool periodic) {
  for (std::int64_t base = 2;; base *= 2) {
    for (const std::int64_t cells : {4 * base, 5 * base, 6 * base}) {
      if (static_cast<double>(cells) >= least && (periodic || cells <= 128 || cells >= 256))
        return cells;
    }
  }
}

Rung rung_of(const model::Model& model) {
  Rung rung{{}, model.box.order, model.refinements};
  for (int axis = 0; !model.mesh && axis < model.box.dimension; ++axis)
    rung.cells[axis] = model.box.cells(axis);
  return rung;
}

}  // namespace

Ladder::Ladder(const model::Model& model, Steps steps)
    : accuracy_(model.accuracy.value().value),
      steps_(steps),
      may_change_order_(!model.accuracy.value().has_order),
      is_mesh_(model.mesh != nullptr),
      axes_(is_mesh_ ? 1 : model.box.dimension),
      dimension_(model.dimension()),
      periodic_(model.box.periodic),
      first_(rung_of(model)),
      first_points_(model.cells() / (!is_mesh_         ? 1
                                     : dimension_ == 2 ? 2
                                                       : 6)),
      loose_rtol_(std::min(rtol_share * accuracy_, loosest_rtol)) {
  // One that is narrower than the first rung's cells covers little of the domain.
  features_ = find_narrow_features(model, std::min(10 * accuracy_, 0.05));
  for (const NarrowFeature& feature : features_) feature_texts_.push_back(describe(feature, model));
  if (may_change_order_ && model::has_unaligned_jump(model)) first_.order = 2;
  now_ = {.rung = first_, .rtol = loose_rtol_};
}

std::optional<double> Ladder::rtol() const {
  return steps_ == Steps::chosen ? std::optional(now_.rtol) : std::nullopt;
}

double Ladder::growth(const Rung& from, const Rung& to, int axis) const {
  return is_mesh_ ? std::ldexp(1.0, to.refinements - from.refinements)
                  : static_cast<double>(to.cells[axis]) / static_cast<double>(from.cells[axis]);
}

double Ladder::points(const Rung& rung) const {
  double count = first_points_;
  for (int axis = 0; axis < dimension_; ++axis) count *= growth(first_, rung, axis);
  return count;
}

bool Ladder::is_within_limits(const Rung& rung) const {
  return points(rung) <= most_points &&
         std::ranges::max(rung.cells) <=
             (rung.order == spectral_order ? most_spectral_cells : most_cells_of_fixed_order);
}

Rung Ladder::raised(const Rung& rung, std::array<double, 3> factors) const {
  Rung next = rung;
  for (int axis = 0; axis < axes_; ++axis) {
    const double factor = std::clamp(factors[axis], 1.0, 1e9);
    const int doublings = static_cast<int>(std::ceil(std::log2(factor)));
    if (is_mesh_) {
      next.refinements += doublings;
    } else if (rung.order == spectral_order) {
      next.cells[axis] =
          spectral_cells(factor * static_cast<double>(rung.cells[axis]), periodic_[axis]);
    } else {
      next.cells[axis] <<= doublings;
    }
  }
  if (may_change_order_ && axes_ == 1 && rung.order == spectral_order &&
      next.cells[0] > longest_spectral_line)
    next.order = order_of_small_elements;
  return next;
}

bool Ladder::skips(const Domain& domain) {
  std::array<double, 3> factors{1, 1, 1};
  for (const auto [feature, excess] : missed_on(domain, features_)) {
    std::array<double, 3> wanted = factors;
    double& factor = wanted[is_mesh_ ? 0 : feature->axis];
    // Towards a side the points of an element close up as the square of their number.
    factor = std::max(factor, is_spectral() ? std::min(excess, 2.0) : excess);
    std::array<double, 3> whole = wanted;
    whole[is_mesh_ ? 0 : feature->axis] = excess;
    // There must be room for a finer rung to compare it with.
    if (is_within_limits(raised(raised(now_.rung, whole), {2, 2, 2})) && !is_settled()) {
      factors = wanted;
    } else if (!blind_spot_) {
      blind_spot_ = feature - features_.data();
    }
  }
  const Rung next = raised(now_.rung, factors);
  if (next == now_.rung || blind_spot_) return false;
  now_.rung = next;
  planned_.reset();
  return true;
}

bool Ladder::jumps(std::array<double, 3> factors, double work) {
  if (is_mesh_) factors.fill(std::ranges::max(factors));
  Rung next = raised(now_.rung, factors);
  // The factors of a spectral matrix are dense.
  if (may_change_order_ && axes_ > 1 && is_spectral()) next.order = order_of_small_elements;
  const Rung finer = raised(next, {2, 2, 2});
  if (std::ranges::max(factors) <= 1 || !is_within_limits(finer) ||
      work * std::pow(points(finer) / points(now_.rung), dimension_ > 1 ? 1.5 : 1) > most_work)
    return false;
  now_ = {};
  move_to(next, false);
  return true;
}

/// Whether the error along an axis falls geometrically. That of rough starting data does not, even
/// where diffusion has long since smoothed them.
bool Ladder::is_smooth(const Findings& findings, int axis) const {
  const auto falls = [&](const Roughness& roughness) {
    return roughness.tail[axis] <=
           std::max(roughness.half_tail[axis] / geometric_fall, negligible_tail * accuracy_);
  };
  return is_spectral() && falls(findings.roughness) && falls(findings.at_start);
}

/// An error that falls by the factor q from rung to rung is the distance over q - 1. Where nothing
/// shows q, the order is taken to be 1.
double Ladder::error_over_distance(const Findings& findings) const {
  constexpr double least_fall = 1.2;
  double factor = 0;
  for (int axis = 0; axis < axes_; ++axis) {
    double fall = growth(before_.rung, now_.rung, axis);
    if (fall <= 1) return infinity;
    if (is_smooth(findings, axis) || findings.roughness.tail[axis] + findings.at_start.tail[axis] <=
                                         negligible_tail * accuracy_) {
      fall = 2;
    } else if (now_.fall > 0 && now_.distance > negligible_tail * accuracy_) {
      // Only even points converge so steadily that a fast fall can be trusted to go on.
      fall = std::clamp(now_.fall, least_fall, now_.rung.order == 2 ? 4 : fall);
    }
    factor = std::max(factor, safety / (fall - 1));
  }
  return factor;
}

void Ladder::estimate(const Findings& findings) {
  now_.is_solved = true;
  now_.tail = std::ranges::max(findings.roughness.tail);
  now_.at_start = std::ranges::max(findings.at_start.tail);
  if (findings.distances.empty() || !before_.is_solved) return;
  now_.distance = std::ranges::max(findings.distances);
  if (std::isfinite(before_.distance)) now_.fall = before_.distance / now_.distance;
  const double factor = error_over_distance(findings);
  if (!std::isfinite(factor)) {
    now_.distance = infinity;
    return;
  }
  now_.error = factor * now_.distance;
  // Points that fall anew on either side of a jump converge by fits, and may agree by chance.
  constexpr double fall_beyond_chance = 300;
  constexpr double fall_at_a_jump = 4;
  if (std::isfinite(before_.error) && before_.distance < fall_beyond_chance * now_.distance &&
      before_.at_start > tail_of_a_jump && now_.at_start > before_.at_start / fall_at_a_jump)
    now_.error = std::max(now_.error, before_.error / fall_at_a_jump);
  now_.held = static_cast<std::size_t>(
      std::ranges::find_if(findings.distances,
                           [&](double d) { return now_.error * d > accuracy_ * now_.distance; }) -
      findings.distances.begin());
}

void Ladder::see(const Findings& findings) {
  like_failures_ = 0;
  failed_at_ = -1;
  estimate(findings);
  // Two runs with one tolerance may share the error of their steps.
  const bool shows_steps =
      steps_ != Steps::chosen || now_.rtol < before_.rtol || now_.rtol <= tightest_rtol;
  if (now_.error <= accuracy_ && shows_steps) return settle(Verdict::met);
  if (planned_) {
    before_ = std::exchange(now_, *planned_);
    planned_.reset();
    may_be_last_ = true;
    return;
  }
  has_transport_ = findings.has_transport;
  has_fronts_ = findings.has_drift || findings.has_empty_ground;
  // Empty ground that can grow magnifies errors as chaos does, but finer rungs keep them from it.
  if (steps_ != Steps::none && !findings.has_empty_ground && std::isfinite(now_.error) &&
      before_.tail < std::min(accuracy_, tail_in_chaos) && now_.distance > distance_in_chaos)
    return settle(Verdict::chaotic);
  if (needs_upwinding(findings) && falls_back()) return;
  climb(findings);
}

/// Whether transport carries a front, whose tail hardly falls on rungs that would resolve any pulse
/// that the data show.
bool Ladder::needs_upwinding(const Findings& findings) const {
  constexpr double fall_at_a_front = 4;
  const std::int64_t enough_cells = axes_ == 1 ? 128 : 64;
  return findings.has_transport && before_.is_solved &&
         std::ranges::max(now_.rung.cells) >= enough_cells &&
         now_.tail > std::max(tail_of_a_jump, before_.tail / fall_at_a_front);
}

/// Of this rung itself, as the next one will estimate it, but for the steps.
double Ladder::guess_error() const {
  constexpr double most_magnified = 1e3;
  if (!std::isfinite(now_.error))
    return now_.tail / (is_spectral() || now_.rung.order == 2 ? 3 : 30);
  if (before_.tail == 0) return 0;
  return now_.tail * std::min(now_.error / before_.tail, most_magnified);
}

std::array<double, 3> Ladder::factors_for(const Findings& findings, double guess) const {
  std::array<double, 3> factors{1, 1, 1};
  for (int axis = 0; axis < axes_; ++axis) {
    const double tail = findings.roughness.tail[axis];
    const double own_guess = tail > 0 ? guess * tail / now_.tail : 0;
    const bool is_enough = own_guess < negligible_tail * accuracy_;
    if (!is_spectral()) {
      const bool can_wait = guess > surely_too_coarse * accuracy_ && tail < now_.tail / 16;
      factors[axis] = can_wait ? 1 : 2;
    } else if (!is_smooth(findings, axis)) {
      const bool is_far = std::isfinite(now_.error) && now_.error > surely_too_coarse * accuracy_ &&
                          findings.at_start.tail[axis] > tail_of_a_jump;
      factors[axis] = own_guess < accuracy_ / 4 && !is_far ? 1.5 : 2;
    } else if (is_enough) {
      factors[axis] = guess > surely_too_coarse * accuracy_ ? 1 : least_growth;
    } else {
      const double fall = std::log(std::max(findings.roughness.half_tail[axis] / tail, 2.0));
      factors[axis] = std::clamp(1 + std::log(own_guess / accuracy_) / fall / 2, least_growth, 2.0);
    }
  }
  return factors;
}

/// Whether `next` is dear, and the accuracy far off at the rate at which the error has been
/// falling.
bool Ladder::is_hopeless(const Rung& next, double work) const {
  // The steps become more, and each point dearer.
  const auto work_at = [&](double count) {
    return work * std::pow(count / points(now_.rung), 1.3);
  };
  if (work_at(points(next)) < cheap_work || !std::isfinite(before_.error)) return false;
  // The error of a pattern falls only once the tail is small, but then as fast.
  constexpr double fast_fall = 8;
  const double tail_fall = now_.tail > negligible_tail * accuracy_ ? before_.tail / now_.tail : 0;
  const double fall = std::max(before_.error / now_.error, tail_fall > fast_fall ? tail_fall : 0);
  if (fall <= 1) return true;
  const double rungs = std::ceil(std::log(now_.error / accuracy_) / std::log(fall));
  const double needed =
      points(now_.rung) * std::pow(points(now_.rung) / points(before_.rung), rungs);
  return needed > most_points || work_at(needed) > std::max(most_work, 1000 * work);
}

void Ladder::climb(const Findings& findings) {
  const double guess = guess_error();
  double of_steps = 0;
  if (std::isfinite(now_.error) && now_.error > std::max(accuracy_, most_tails * before_.tail)) {
    const bool can_tighten = steps_ == Steps::chosen && now_.rtol > tightest_rtol;
    const bool has_stalled = now_.error > before_.error / 2;
    if (!can_tighten && has_stalled && before_.tail < negligible_tail * accuracy_)
      return give_up(Verdict::steps_to_blame);
    // A greater distance has another cause.
    const double most =
        now_.at_start > tail_of_a_jump ? most_rtols * before_.rtol : distance_in_chaos;
    if (can_tighten && now_.distance < most) {
      of_steps = now_.error * now_.rtol / before_.rtol;
      loose_rtol_ =
          std::clamp(before_.rtol * accuracy_ / now_.error / 3, tightest_rtol, loose_rtol_);
    }
  }
  std::array<double, 3> factors = factors_for(findings, guess);
  // Where the tails do not explain a gross error, they cannot say how many cells it takes.
  if (std::isfinite(now_.error) && now_.distance > distance_in_chaos && guess < accuracy_)
    factors.fill(2);
  const Rung next = raised(now_.rung, factors);
  if (!is_within_limits(next) || is_hopeless(next, findings.work))
    return give_up(Verdict::out_of_reach);
  // A wrong guess costs one more rung, which among spectral ones is only a little dearer.
  const double margin = is_spectral() && std::isfinite(now_.error) ? safety : surely_too_coarse;
  move_to(next, guess <= margin * accuracy_ && of_steps <= safety * accuracy_);
}

void Ladder::move_to(const Rung& rung, bool may_be_last) {
  before_ = now_;
  const double rtol = before_.is_solved && may_be_last ? before_.rtol / rtol_ratio : loose_rtol_;
  now_ = {.rung = rung, .rtol = std::clamp(rtol, tightest_rtol, loose_rtol_)};
  may_be_last_ = may_be_last;
  planned_.reset();
}

void Ladder::see_failure(double progress) {
  const double shift = std::abs(progress - failed_at_);
  // Where overshoots are the cause, finer rungs fail no later. Order 2 has none, so there an
  // earlier failure is a better estimate of a real one.
  const bool is_like =
      shift <= like_failure * progress || (may_fall_back() && progress < failed_at_);
  like_failures_ = is_like ? like_failures_ + 1 : 1;
  const bool is_same = shift <= same_failure * progress || like_failures_ >= 3;
  now_.failed_at = failed_at_ = progress;
  Rung next = raised(now_.rung, {2, 2, 2});
  // Small elements keep a front's errors from the ground far ahead of it.
  constexpr std::int64_t cells_for_small_elements = 128;
  if (may_fall_back() && std::ranges::max(next.cells) >= cells_for_small_elements)
    next.order = order_of_small_elements;
  // Many more cells are not worth their cost, unless they have been getting further.
  const bool is_far = points(next) > 300 * first_points_ && like_failures_ > 1;
  if (!is_same && !is_far && is_within_limits(next)) return move_to(next, like_failures_ > 1);
  // Spectral points overshoot, which is fatal to a root or a logarithm of a field near zero.
  if (falls_back()) return;
  // The higher order tells better when a real failure comes.
  if (!best_.is_solved && std::abs(best_.failed_at - progress) <= like_failure * progress)
    now_ = best_;
  give_up(Verdict::fails);
}

bool Ladder::see_refusal(const std::string& message) {
  if (is_settled() || !before_.is_solved) return false;
  refusal_ = message;
  now_ = before_;
  give_up(Verdict::refused);
  return true;
}

bool Ladder::falls_back() {
  if (!may_fall_back()) return false;
  best_ = now_;
  // Order 2 needs no fewer cells than a higher one has found too few.
  Rung rung = raised(first_, {2, 2, 2});
  for (int axis = 0; now_.is_solved && axis < axes_; ++axis)
    rung.cells[axis] =
        std::max(rung.cells[axis], std::min<std::int64_t>(now_.rung.cells[axis] / 2, 256));
  rung.order = 2;
  loose_rtol_ = std::min(rtol_share * accuracy_, loosest_rtol);
  now_ = {};
  move_to(rung, false);
  like_failures_ = std::min(like_failures_, 1);
  return true;
}

void Ladder::give_up(Verdict verdict) {
  if (now_.error <= accuracy_) return settle(Verdict::met);
  if (verdict != Verdict::refused && has_fronts_ && now_.is_solved &&
      now_.error > error_worth_a_fall_back && falls_back())
    return;
  // With errors of like size, a high order is the better away from a corner, but rings at a front.
  const double handicap = has_transport_ ? 10 : 0.5;
  if (best_.is_solved && (!now_.is_solved || handicap * best_.error < now_.error)) {
    now_ = best_;
    verdict = Verdict::out_of_reach;
  }
  settle(verdict);
}

void Ladder::settle(Verdict verdict) {
  verdict_ = verdict;
  may_be_last_ = true;
  planned_.reset();
}

void Ladder::repeat_last_two() {
  const bool has_two = before_.is_solved && before_.rung != now_.rung;
  if (has_two) planned_ = {.rung = now_.rung, .rtol = now_.rtol, .fall = now_.fall};
  now_ = {.rung = (has_two ? before_ : now_).rung, .rtol = (has_two ? before_ : now_).rtol};
  before_ = best_ = {};
  verdict_ = Verdict::open;
  may_be_last_ = false;
}

void Ladder::include(const Ladder& other) {
  if (!planned_ || !other.planned_) return;
  if (other.planned_->rung.order != planned_->rung.order) {
    if (other.planned_->rung.order < planned_->rung.order) start_as(other);
    return;
  }
  const auto widen = [](Trial& own, const Trial& theirs) {
    for (int axis = 0; axis < 3; ++axis)
      own.rung.cells[axis] = std::max(own.rung.cells[axis], theirs.rung.cells[axis]);
    own.rung.refinements = std::max(own.rung.refinements, theirs.rung.refinements);
    own.rung.order = std::min(own.rung.order, theirs.rung.order);
    own.fall = std::min(own.fall, theirs.fall);
    own.rtol = std::min(own.rtol, theirs.rtol);
  };
  widen(now_, other.now_);
  widen(*planned_, *other.planned_);
  loose_rtol_ = std::min(loose_rtol_, other.loose_rtol_);
}

void Ladder::start_as(const Ladder& other) {
  now_ = other.now_;
  planned_ = other.planned_;
  loose_rtol_ = other.loose_rtol_;
}

std::optional<double> Ladder::error() const {
  if (!is_settled() || !std::isfinite(now_.error)) return std::nullopt;
  return std::min(std::max(now_.error, blind_spot_ ? features_[*blind_spot_].height : 0), 1.0);
}

std::string Ladder::complaint() const {
  if (!is_settled() || is_met()) return "";
  const char* key = is_mesh_ ? "domain.refine" : "domain.cells";
  if (blind_spot_) {
    return fmt::format("{}, which would take too many cells; widen that, or give {}",
                       feature_texts_[*blind_spot_], key);
  }
  if (verdict_ == Verdict::fails) return "other rungs have failed, so none vouches for this one";
  if (verdict_ == Verdict::chaotic && steps_ == Steps::given)
    return "the solution is chaotic, or else the steps are too loose; try a tighter solver.rtol";
  if (verdict_ == Verdict::chaotic)
    return "the solution magnifies the smallest errors, as a chaotic one does, so no cells can "
           "follow it further; its statistics may still be sound";
  if (verdict_ == Verdict::steps_to_blame)
    return steps_ != Steps::given
               ? "rounding, which the solution magnifies, allows no better"
               : "more cells do not help, so the steps may be to blame; tighten solver.rtol";
  if (verdict_ == Verdict::refused) return "a finer rung is refused: " + refusal_;
  return fmt::format(
      "the error falls too slowly with more cells, as at a jump or a corner; ask for less, or give "
      "{} in its place",
      key);
}

void Ladder::Trial::transfer(const Archive& archive) {
  archive.column("cells", rung.cells, [](std::int64_t& cells) -> std::int64_t& { return cells; });
  archive.value("order", rung.order);
  archive.value("refinements", rung.refinements);
  archive.value("rtol", rtol);
  archive.value("is_solved", is_solved);
  archive.value("tail", tail);
  archive.value("at_start", at_start);
  archive.value("distance", distance);
  archive.value("error", error);
  archive.value("fall", fall);
  archive.value("failed_at", failed_at);
  archive.value("held", held);
}

void Ladder::transfer(const Archive& archive) {
  archive.require_version("ladder", 1);
  now_.transfer(archive.part("now"));
  before_.transfer(archive.part("before"));
  best_.transfer(archive.part("best"));
  if (archive.is_reading() && archive.has("planned/order")) planned_.emplace();
  if (planned_) planned_->transfer(archive.part("planned"));
  archive.value("loose_rtol", loose_rtol_);
  archive.value("may_be_last", may_be_last_);
  archive.value("has_fronts", has_fronts_);
  archive.value("has_transport", has_transport_);
  archive.value("failed_at", failed_at_);
  archive.value("like_failures", like_failures_);
  int verdict = static_cast<int>(verdict_);
  archive.value("verdict", verdict);
  verdict_ = static_cast<Verdict>(verdict);
  archive.text("refusal", refusal_);
}

}  // namespace tarry::study
