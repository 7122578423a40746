#include "analysis/roots/root_list.hpp"

#include <algorithm>
#include <cmath>

namespace tarry {

RootList::RootList(const DelaySystem& system, std::size_t count, std::size_t watched,
                   const std::vector<Array>& translations, bool blurs_zero)
    : system_(system), count_(count), watched_(watched), blurs_zero_(blurs_zero) {
  for (const Array& slope : translations) {
    Mode mode(system.size());
    std::ranges::copy(slope, mode.begin());
    if (system.normalise(mode) > 0 && orthogonalise(system_, mode, translations_) > 1e-3)
      translations_.push_back(std::move(mode));
  }
}

bool RootList::is_at(const FoundRoot& root, Complex value, double error) const {
  const double near = 1e-8 * (std::abs(value) + system_.rate()) + 2 * root.rounding;
  return std::abs(root.value - Complex(value.real(), std::abs(value.imag()))) <= near + error;
}

bool RootList::knows(const Candidate& candidate) const {
  const double scale = std::abs(candidate.value) + system_.rate();
  if (candidate.error > 1e-7 * scale) return false;
  return std::ranges::any_of(roots_, [&](const FoundRoot& root) {
    if (!is_at(root, candidate.value, candidate.error)) return false;
    Mode mode = candidate.mode;
    for (Complex& entry : mode) entry = candidate.value.imag() < 0 ? std::conj(entry) : entry;
    return root.modes.size() >= most_modes || !(orthogonalise(system_, mode, root.modes) > 0.01);
  });
}

bool RootList::add(Polished root) {
  for (FoundRoot& known : roots_) {
    if (!is_at(known, root.value, 0)) continue;
    if (known.modes.size() < most_modes && orthogonalise(system_, root.mode, known.modes) > 0.01)
      known.modes.push_back(std::move(root.mode));
    classify();
    return false;
  }
  Mode state = root.mode;
  std::fill(state.begin() + static_cast<std::ptrdiff_t>(system_.state_size()), state.end(), 0.0);
  const bool is_sliding = !translations_.empty() && system_.normalise(state) > 0 &&
                          !(orthogonalise(system_, state, translations_) > 0.2);
  roots_.push_back({root.value, root.residual, root.rounding, {std::move(root.mode)}, is_sliding});
  std::ranges::sort(roots_, std::greater(),
                    [](const FoundRoot& each) { return each.value.real(); });
  classify();
  std::size_t ordinary = 0;
  std::size_t behind = 0;
  std::erase_if(roots_, [&](const FoundRoot& each) {
    if (each.is_neutral || ++ordinary <= count_) return false;
    return !is_lightly_damped(each.value) || ++behind > watched_;
  });
  return true;
}

void RootList::complete_modes(const char* prefix) {
  for (FoundRoot& root : roots_) {
    if (!root.is_neutral) add_missing_modes(system_, root.value, root.modes, most_modes, prefix);
  }
}

/// A grid breaks the symmetry of a translation a little, so that root is known by its mode.
void RootList::classify() {
  std::vector<FoundRoot*> sliding;
  std::size_t taken = 0;
  for (FoundRoot& root : roots_) {
    root.is_neutral = std::abs(root.value) <= 1e-8 * system_.rate() + 2 * root.rounding ||
                      (blurs_zero_ && root.is_in_blur_of_zero(system_.rate()));
    if (root.is_neutral && root.is_sliding) taken += root.modes.size();
    if (!root.is_neutral && root.is_sliding && root.value.imag() == 0 &&
        std::abs(root.value) < 0.02 * system_.rate())
      sliding.push_back(&root);
  }
  std::ranges::sort(sliding, {}, [](const FoundRoot* root) { return std::abs(root->value); });
  for (FoundRoot* root : sliding) {
    root->is_neutral = taken < translations_.size();
    taken += root->modes.size();
  }
}

std::optional<double> RootList::abscissa(std::size_t number) const {
  for (const FoundRoot& root : roots_) {
    if (!root.is_neutral && --number == 0) return root.value.real();
  }
  return std::nullopt;
}

}  // namespace tarry
