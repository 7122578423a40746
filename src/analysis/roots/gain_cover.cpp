#include "analysis/roots/gain_cover.hpp"

#include <algorithm>
#include <cmath>

namespace tarry {

const GainProbe& GainCover::probe(Complex centre, double left) {
  if (!gain_) gain_.emplace(system_, scales_, prefix_);
  return probes_.emplace_back(gain_->probe(centre, left));
}

bool GainCover::clear(Complex gap, double x, double least) {
  if (pause_ > 0) {
    --pause_;
    return false;
  }
  // Further right the delayed terms are weaker. Half-way leaves the discs a wide overlap.
  const double left = (gap.real() - x) * system_.longest_delay() < 0.1 ? x : (x + gap.real()) / 2;
  // A gap at the edge of the last disc is best met by one that lies ahead.
  const bool follows = std::abs(gap - last_.shift) < 1.2 * last_.radius;
  const Complex ahead = 0.8 * growth_ * last_.radius * (gap.imag() > 0 ? Complex(0, 1) : 1.0);
  Disc disc = probe(follows ? gap + ahead : gap, left).disc(left);
  if (follows && !disc.contains(gap)) disc = probe(gap, left).disc(left);
  growth_ = follows ? std::clamp(disc.radius / last_.radius, 0.5, 2.5) : 1;
  last_ = disc;
  failures_ = disc.radius > least ? 0 : failures_ + 1;
  pause_ = std::min(failures_ / 2, 3);
  return failures_ == 0;
}

void GainCover::seek_resonance(double top) {
  const Complex eigenvalue = probe({0, top}, 0).eigenvalue;
  if (is_lightly_damped(eigenvalue)) probe({0, std::abs(eigenvalue.imag())}, 0);
}

std::vector<Disc> GainCover::discs(double x) const {
  std::vector<Disc> found;
  for (const GainProbe& each : probes_) {
    if (each.gain >= 1) continue;
    found.push_back(each.disc(each.left));
    if (x < each.left) found.push_back(each.disc(x));
  }
  return found;
}

std::vector<Complex> GainCover::peaks() const {
  std::vector<Complex> found;
  for (const GainProbe& each : probes_) {
    if (each.left > 0 || (each.gain < 1 && !is_lightly_damped(each.eigenvalue))) continue;
    found.emplace_back(each.eigenvalue.real(), std::abs(each.eigenvalue.imag()));
    // There the delayed terms have grown so that the gain is 1.
    if (each.delay > 0)
      found.emplace_back(each.left + std::log(each.gain) / each.delay, each.centre.imag());
  }
  std::erase_if(found, [](Complex peak) { return peak.real() >= 0; });
  std::ranges::sort(found, std::greater(), [](Complex peak) { return peak.real(); });
  return found;
}

}  // namespace tarry
