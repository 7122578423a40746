#include "phi/krylov/basis.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

#include "algebra/simd.hpp"
#include "core/log.hpp"

namespace tarry::phi {
namespace {

/// Up to here a complete basis is cheap, and it ends in one substep however stiff the system is.
constexpr double most_unknowns_for_complete_basis = 128;

/// The inner products among a product w, the latest vector v and the one before, u.
enum Pair { ww, wv, wu, vv, vu, uu, pair_count };

TARRY_VECTORISED std::array<double, pair_count> inner_products(const double* w, const double* v,
                                                               const double* u, std::size_t size) {
  log_flops(2 * size * pair_count);
  double w_w = 0;
  double w_v = 0;
  double w_u = 0;
  double v_v = 0;
  double v_u = 0;
  double u_u = 0;
#pragma omp simd reduction(+ : w_w, w_v, w_u, v_v, v_u, u_u)
  for (std::size_t i = 0; i < size; ++i) {
    w_w += w[i] * w[i];
    w_v += w[i] * v[i];
    w_u += w[i] * u[i];
    v_v += v[i] * v[i];
    v_u += v[i] * u[i];
    u_u += u[i] * u[i];
  }
  return {w_w, w_v, w_u, v_v, v_u, u_u};
}

}  // namespace

KrylovBasis::KrylovBasis(const Comm& comm, std::size_t local_size, double global_size,
                         int most_vectors)
    : comm_(comm),
      local_size_(local_size),
      complete_(global_size <= most_unknowns_for_complete_basis),
      capacity_(complete_ ? static_cast<int>(global_size) + max_phi + 1 : most_vectors),
      hessenberg_(capacity_, complete_ ? capacity_ : 2),
      in_(comm, local_size),
      out_(comm, local_size) {
  vectors_.reserve(capacity_ + 1);
  vectors_.emplace_back(local_size + max_phi);
}

double KrylovBasis::norm_of(const double* vector) const {
  return std::sqrt(comm_.sum(dot(vector, vector, counted_)));
}

double KrylovBasis::start(const AugmentedSystem& system, double time) {
  length_ = local_size_ + system.degree;
  counted_ = comm_.is_root() ? length_ : local_size_;
  size_ = 0;
  invariant_ = false;
  double* first = solution();
  double monomial = 1;
  for (int j = 1; j <= system.degree; ++j) {
    first[local_size_ + j - 1] = system.weight[j] * monomial;
    monomial *= time / j;
  }
  const double norm = norm_of(first);
  if (norm > 0) combine(std::array{Scaled{1 / norm, first}}, first, length_);
  return norm;
}

void KrylovBasis::extend(const AugmentedSystem& system, int size) {
  for (; size_ < size && !full(); ++size_) {
    if (std::ssize(vectors_) == size_ + 1) vectors_.emplace_back(local_size_ + max_phi);
    multiply(system);
    if (complete_) {
      orthogonalise_against_all();
    } else {
      orthogonalise_against_two();
    }
  }
}

void KrylovBasis::multiply(const AugmentedSystem& system) {
  const double* latest = vectors_[size_].data();
  double* product = vectors_[size_ + 1].data();
  parts_.clear();
  if (system.matrix != nullptr) {
    check(MatMult(system.matrix, in_.on(latest), out_.on(product)));
    parts_.push_back({system.h, product});
    ++products_;
  }
  double lower_monomial = 0;
  for (int j = 1; j <= system.degree; ++j) {
    const double monomial = latest[local_size_ + j - 1] / system.weight[j];
    if (system.b[j] != nullptr && monomial != 0) parts_.push_back({monomial, system.b[j]});
    product[local_size_ + j - 1] = system.weight[j] * lower_monomial;
    lower_monomial = monomial;
  }
  combine(parts_, product, local_size_);
}

// One reduction serves: it also measures the last two vectors, so that the new norm follows from
// Pythagoras without inheriting the error of theirs.
void KrylovBasis::orthogonalise_against_two() {
  const int j = size_;
  double* w = vectors_[j + 1].data();
  const double* v = vectors_[j].data();
  const double* u = vectors_[std::max(j - 1, 0)].data();
  auto inner = inner_products(w, v, u, counted_);
  comm_.sum(inner);
  if (j == 0) inner[wu] = inner[vu] = 0;
  const double determinant = inner[vv] * inner[uu] - inner[vu] * inner[vu];
  const double along_v = (inner[wv] * inner[uu] - inner[wu] * inner[vu]) / determinant;
  const double along_u = (inner[wu] * inner[vv] - inner[wv] * inner[vu]) / determinant;
  hessenberg_(j, j) = along_v;
  if (j > 0) hessenberg_(j - 1, j) = along_u;

  const double remainder = inner[ww] - along_v * inner[wv] - along_u * inner[wu];
  constexpr double half_the_digits = 1e-8;
  const bool cancelled = !(remainder > half_the_digits * inner[ww]);
  const double norm = cancelled ? 1 : std::sqrt(remainder);
  combine(std::array{Scaled{1 / norm, w}, Scaled{-along_v / norm, v}, Scaled{-along_u / norm, u}},
          w, length_);
  hessenberg_(j + 1, j) = norm;
  if (cancelled) normalise(norm_of(w), std::sqrt(inner[ww]));
}

// Classical Gram-Schmidt twice keeps the basis orthogonal to rounding.
void KrylovBasis::orthogonalise_against_all() {
  const int j = size_;
  double* w = vectors_[j + 1].data();
  overlaps_.resize(j + 2);
  double product_norm = 0;
  for (const bool first_pass : {true, false}) {
    for (int i = 0; i <= j + 1; ++i) overlaps_[i] = dot(w, vectors_[i].data(), counted_);
    comm_.sum(overlaps_);
    if (first_pass) product_norm = std::sqrt(overlaps_[j + 1]);
    parts_.assign(1, {1, w});
    for (int i = 0; i <= j; ++i) {
      hessenberg_(i, j) = overlaps_[i] + (first_pass ? 0 : hessenberg_(i, j));
      parts_.push_back({-overlaps_[i], vectors_[i].data()});
    }
    combine(parts_, w, length_);
  }
  normalise(norm_of(w), product_norm);
}

void KrylovBasis::normalise(double norm, double product_norm) {
  constexpr double epsilon = std::numeric_limits<double>::epsilon();
  // A remainder of the size of rounding may still be a slow mode beside a very fast one, so only
  // what lies far below that is dropped.
  constexpr double part_of_rounding = 1e-6;
  const bool vanished =
      norm <= part_of_rounding * epsilon * product_norm && std::isfinite(product_norm);
  invariant_ = vanished || !std::isfinite(norm);
  hessenberg_(size_ + 1, size_) = vanished ? 0 : norm;
  double* w = vectors_[size_ + 1].data();
  if (!invariant_) combine(std::array{Scaled{1 / norm, w}}, w, length_);
}

void KrylovBasis::expand(std::span<const double> coefficients, double scale, const double* base,
                         double* out) {
  parts_.clear();
  for (std::size_t i = 0; i < coefficients.size(); ++i) {
    parts_.push_back({scale * coefficients[i], vectors_[i].data()});
  }
  // Processors prefetch only so many streams, so the sum is gathered in the first vector by groups.
  constexpr std::size_t group = 8;
  std::span<Scaled> left = parts_;
  for (; left.size() > group; left = left.subspan(group - 1)) {
    combine(left.first(group), solution(), local_size_);
    left[group - 1] = {1, solution()};
  }
  std::array<Scaled, group + 1> last;
  std::ranges::copy(left, last.begin());
  last[left.size()] = {1, base};
  combine(std::span(last).first(left.size() + (base != nullptr ? 1 : 0)), out, local_size_);
}

}  // namespace tarry::phi
