// Small prime factors have butterflies. A large one goes by Rader's method: with entries and
// frequencies in the order of the powers of a primitive root, its transform is a convolution.

#include "phi/lines/lane_fourier.hpp"

#include <numbers>
#include <utility>

namespace tarry::phi {
namespace {

using Index = std::ptrdiff_t;

Factor fine_turn(Index part, Index whole) {
  return std::polar(1.0L, -2 * std::numbers::pi_v<long double> * part / whole);
}

Phase rounded(Factor z) { return {static_cast<double>(z.real()), static_cast<double>(z.imag())}; }

/// The radix of the next stage, or zero if `span` has only large factors.
int radix_for(Index span) {
  // Two stages of four beat one of eight and one of two.
  if (span % 8 == 0 && span % 32 != 16) return 8;
  if (span % 4 == 0) return 4;
  for (int radix = 2; radix <= largest_radix; ++radix) {
    if (span % radix == 0) return radix;
  }
  return 0;
}

/// `size` without its prime factors up to `largest`.
Index rough_part(Index size, int largest) {
  for (int factor = 2; factor <= largest; ++factor) {
    while (size % factor == 0) size /= factor;
  }
  return size;
}

/// The period with which to convolve `length` entries: their own, or one with room for zeros.
Index convolution_size(Index length) {
  // Beyond this factor, twice as many entries with small factors take less work.
  constexpr int largest_cheap_radix = 19;
  if (rough_part(length, largest_cheap_radix) == 1) return length;
  Index size = 2 * length;
  while (size % 8 != 0 || rough_part(size, 5) > 1) ++size;
  return size;
}

/// All powers of the least primitive root, from the zeroth on.
std::vector<Index> primitive_powers(Index prime) {
  for (Index root = 2;; ++root) {
    std::vector<Index> powers{1};
    for (Index power = root; power != 1; power = power * root % prime) powers.push_back(power);
    if (std::ssize(powers) == prime - 1) return powers;
  }
}

/// The Fourier transform of every `step`th of `values`, from `first` on. `turns` are the roots of
/// unity of the whole.
std::vector<Factor> fine_fourier(std::span<const Factor> values, std::span<const Factor> turns,
                                 Index first = 0, Index step = 1) {
  const Index size = std::ssize(values) / step;
  if (size == 1) return {values[first]};
  const int radix = radix_for(size);
  std::vector<Factor> sums(size);
  for (Index k = 0; k < radix; ++k) {
    const std::vector<Factor> part = fine_fourier(values, turns, first + k * step, step * radix);
    for (Index f = 0; f < size; ++f)
      sums[f] += turns[f * k % size * step] * part[f % (size / radix)];
  }
  return sums;
}

/// The spectrum of Rader's kernel, divided by its `size`. `twist` makes that kernel periodic.
std::vector<Factor> kernel_spectrum(std::span<const Index> powers, int parity,
                                    std::span<const Factor> twist, Index size) {
  const Index length = std::ssize(twist);
  std::vector<Factor> kernel(size);
  for (Index d = 0; d < length; ++d) {
    const Factor root = fine_turn(powers[d], std::ssize(powers) + 1);
    kernel[d] = (root + Factor(parity) * std::conj(root)) * twist[d] / Factor(size);
    kernel[size - length + d] = kernel[d];
  }
  std::vector<Factor> turns;
  for (Index k = 0; k < size; ++k) turns.push_back(fine_turn(k, size));
  return fine_fourier(kernel, turns);
}

/// Collects sums of terms into one sweep. No sum may read a slot that another one writes.
class Sums {
 public:
  void set(Index slot, const std::vector<Term>& terms, Factor factor = 1) {
    for (const Term& term : terms)
      (&term == terms.data() ? firsts_ : others_)
          .push_back({slot, term.slot, rounded(factor * term.factor)});
  }
  void append_to(LaneProgram& program) {
    Sweep sweep{.kind = Sweep::Kind::move,
                .size = std::ssize(firsts_),
                .moves = std::exchange(firsts_, {})};
    sweep.moves.insert(sweep.moves.end(), others_.begin(), others_.end());
    others_.clear();
    program.sweeps.push_back(std::move(sweep));
  }

 private:
  std::vector<Move> firsts_;
  std::vector<Move> others_;
};

/// Appends the stages of all small factors. Returns, for each frequency, the first slot of the part
/// that is left to transform for it.
std::vector<Index> add_butterflies(LaneProgram& program, Index first, Index size) {
  std::vector<Index> slot_of(size, first);
  for (Index span = size; radix_for(span) > 0;) {
    const int radix = radix_for(span);
    const Index stride = span / radix;
    Sweep stage{.first = first, .size = size, .radix = radix, .span = span};
    for (Index j = 1; j < stride; ++j) {
      for (int k = 1; k < radix; ++k) stage.phases.push_back(turn(j * k, span));
    }
    for (int k = 0; k < radix; ++k) stage.roots.push_back(turn(k, radix));
    program.sweeps.push_back(std::move(stage));
    for (Index f = 0; f < size; ++f) slot_of[f] += f / (size / span) % radix * stride;
    span = stride;
  }
  return slot_of;
}

}  // namespace

Phase turn(Index part, Index whole) { return rounded(fine_turn(part, whole)); }

bool has_own_convolution(Index size) {
  for (Index factor = 2; factor * factor <= size; ++factor) {
    if (size % factor == 0) return false;
  }
  return size > largest_radix;
}

bool suits_lanes(Index cells) {
  const Index rest = rough_part(cells, largest_radix);
  return rest == 1 || has_own_convolution(rest);
}

std::vector<Index> add_fourier(LaneProgram& program, Index first, Index size) {
  program.slots = std::max(program.slots, first + size);
  std::vector<Index> slot_of = add_butterflies(program, first, size);
  const Index prime = rough_part(size, largest_radix);
  if (prime == 1) return slot_of;
  const Index parts = size / prime;
  for (Index part = 0; part < parts; ++part) {
    const Index start = slot_of[part];
    const auto entry = [&](Index j) { return std::vector<Term>{{start + j}}; };
    const std::vector<Index> found = add_prime_fourier(program, prime, 0, entry, start);
    for (Index i = 0; i < prime; ++i) slot_of[part + found[i] * parts] = start + i;
  }
  return slot_of;
}

std::vector<Index> add_prime_fourier(LaneProgram& program, Index prime, int parity,
                                     const std::function<std::vector<Term>(Index)>& entry,
                                     Index target) {
  const std::vector<Index> powers = primitive_powers(prime);
  const Index length = parity == 0 ? prime - 1 : (prime - 1) / 2;
  const Index size = convolution_size(length);
  std::vector<Factor> twist;
  for (Index q = 0; q < length; ++q) twist.push_back(parity < 0 ? fine_turn(q, 2 * length) : 1);
  const Index values = program.slots;
  const Index products = values + size;
  const Index zeroth = products + size;
  program.spare_slots = std::max(program.spare_slots, 2 * size + 1);

  Sums sums;
  const std::vector<Term> nothing{{entry(1)[0].slot, 0}};
  for (Index q = 0; q < length; ++q)
    sums.set(values + q, entry(powers[(prime - 1 - q) % (prime - 1)]), twist[q]);
  for (Index q = length; q < size; ++q) sums.set(values + q, nothing);
  sums.set(zeroth, parity < 0 ? nothing : entry(0));
  sums.append_to(program);

  const std::vector<Index> spectrum = add_butterflies(program, values, size);
  const std::vector<Factor> kernel = kernel_spectrum(powers, parity, twist, size);
  sums.set(products, {{spectrum[0], kernel[0]}, {zeroth}});
  for (Index k = 1; k < size; ++k) sums.set(products + k, {{spectrum[k], kernel[k]}});
  sums.append_to(program);

  // A second transform is the inverse, but for the order.
  const std::vector<Index> reversed = add_butterflies(program, products, size);
  std::vector<Index> found{0};
  sums.set(target, {{zeroth}, {spectrum[0], Factor(1 + parity)}});
  for (Index m = 0; m < length; ++m) {
    sums.set(target + 1 + m, {{reversed[(size - m) % size], std::conj(twist[m])}});
    found.push_back(powers[m]);
  }
  sums.append_to(program);
  return found;
}

}  // namespace tarry::phi
