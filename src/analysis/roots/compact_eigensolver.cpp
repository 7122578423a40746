// Stewart's Krylov-Schur method, in real arithmetic if the resolvent is real. A vector is a matrix
// of coordinates in a `SharedBasis`, with a column for each node. No vector is locked, since a
// rough one would spoil those after it.

#include <algorithm>
#include <cmath>

#include "analysis/roots/draws.hpp"
#include "analysis/roots/eigensolver.hpp"
#include "analysis/roots/shared_basis.hpp"
#include "analysis/schur.hpp"
#include "core/memory.hpp"

namespace tarry {
namespace {

/// Vectors cost little here. With half as many, a search takes as long, and misses more copies of a
/// multiple root.
constexpr int least_spare_vectors = 32;

/// Returns `states`, once it is known that so many fit beside the coordinates on each rank.
Eigen::Index affordable(const DelaySystem& system, const Resolvent& resolvent, Eigen::Index states,
                        Eigen::Index vectors) {
  const auto size = static_cast<double>(system.global_size());
  // The coordinates are complex, and are copied in a restart.
  const auto coordinates = static_cast<double>(6 * resolvent.nodes() * vectors);
  require_memory(system.comm(),
                 sizeof(double) * std::min(static_cast<double>(states), size) *
                     (size * resolvent.width() + system.comm().size() * coordinates),
                 "the search for roots", "use fewer cells, fewer roots or more nodes");
  return states;
}

class KrylovSchur final : public Eigensolver {
 public:
  KrylovSchur(const DelaySystem& system, Resolvent& resolvent, int wanted);

  std::optional<Found> solve(const Allowance& allowed) override;
  std::optional<Image> image_of(std::size_t index) override;

 private:
  struct RitzPair {
    Complex value;
    double residual;
    Eigen::Index place;       ///< in the Schur form
    Eigen::VectorXcd shares;  ///< of the Krylov vectors
  };

  /// Fills the Krylov space, and finds its pairs. False if the shift is a root.
  bool extend();
  /// Shrinks the space to the first `count` pairs, and their conjugates.
  void restart(std::size_t count);
  /// Gives all Krylov vectors a coordinate for each state of the basis.
  void follow_basis();
  [[nodiscard]] Columns first(Eigen::Index count) const;
  /// Makes `vector` the Krylov vector at `index`, and returns shares as `Columns::orthonormalise`.
  Eigen::VectorXcd place(Eigen::Index index, const Eigen::MatrixXcd& vector);
  void place_random(Eigen::Index index);
  void find_pairs();

  const DelaySystem& system_;
  Resolvent& resolvent_;
  Eigen::Index nodes_;
  Eigen::Index wanted_;
  Eigen::Index vectors_;
  Eigen::Index crowded_;  ///< a size of the basis at which it pays to compress it
  SharedBasis basis_;
  Eigen::MatrixXcd coordinates_;  ///< of one vector after another
  Eigen::MatrixXcd projected_;    ///< the resolvent among them, with a row for the last
  Eigen::Index kept_ = 0;
  std::uint64_t draws_ = 0;
  std::optional<SchurForm> schur_;
  std::vector<RitzPair> pairs_;  ///< largest first
};

KrylovSchur::KrylovSchur(const DelaySystem& system, Resolvent& resolvent, int wanted)
    : system_(system),
      resolvent_(resolvent),
      nodes_(resolvent.nodes()),
      wanted_(wanted),
      vectors_(wanted + std::max(wanted, least_spare_vectors)),
      crowded_(3 * (vectors_ + nodes_) / 2),
      basis_(system.comm(), system.size(), resolvent.width(),
             affordable(system, resolvent, crowded_ + 2 * vectors_, vectors_)),
      coordinates_(0, nodes_ * (vectors_ + 1)),
      projected_(Eigen::MatrixXcd::Zero(vectors_ + 1, vectors_)) {
  place_random(0);
}

std::optional<Eigensolver::Found> KrylovSchur::solve(const Allowance& allowed) {
  for (int round = 1; extend(); ++round) {
    Found found;
    for (const RitzPair& pair : pairs_) {
      const double most = allowed(pair.value, round, default_tolerance);
      if (!(pair.residual <= most * std::abs(pair.value))) break;
      found.eigenvalues.push_back({pair.value, most});
    }
    if (std::ssize(found.eigenvalues) >= wanted_ || round == most_rounds) return found;
    restart((found.eigenvalues.size() + pairs_.size()) / 2);
  }
  return std::nullopt;
}

void KrylovSchur::follow_basis() {
  const Eigen::Index added = basis_.size() - coordinates_.rows();
  coordinates_.conservativeResize(basis_.size(), Eigen::NoChange);
  coordinates_.bottomRows(added).setZero();
}

Columns KrylovSchur::first(Eigen::Index count) const {
  return columns_at(coordinates_.data(), coordinates_.rows() * nodes_, count);
}

Eigen::VectorXcd KrylovSchur::place(Eigen::Index index, const Eigen::MatrixXcd& vector) {
  follow_basis();
  auto own = coordinates_.middleCols(index * nodes_, nodes_);
  own = vector;
  return first(index).orthonormalise(Comm(MPI_COMM_SELF), parts_of(own.data()));
}

void KrylovSchur::place_random(Eigen::Index index) {
  std::vector<double> state(system_.size() * resolvent_.width());
  const auto start = static_cast<std::uint64_t>(system_.first_row() * resolvent_.width());
  for (std::size_t i = 0; i < state.size(); ++i) state[i] = drawn(draws_, start + i);
  basis_.absorb(state);
  Eigen::MatrixXcd vector(basis_.size(), nodes_);
  for (Eigen::Index i = 0; i < vector.size(); ++i) vector(i) = drawn(draws_ + 1, i);
  draws_ += 2;
  place(index, vector);
}

bool KrylovSchur::extend() {
  for (Eigen::Index j = kept_; j < vectors_; ++j) {
    const auto image = resolvent_.apply(basis_, coordinates_.middleCols(j * nodes_, nodes_));
    if (!image) return false;
    projected_.col(j).head(j + 2) = place(j + 1, *image);
    if (projected_(j + 1, j) == 0.0) place_random(j + 1);
  }
  find_pairs();
  return true;
}

void KrylovSchur::find_pairs() {
  schur_.emplace(projected_.topRows(vectors_), resolvent_.width() == 1);
  const Eigen::MatrixXcd shares = schur_->eigenvectors();
  pairs_.clear();
  for (Eigen::Index i = 0; i < vectors_; ++i) {
    const Complex excess = projected_(vectors_, vectors_ - 1) * shares(vectors_ - 1, i);
    pairs_.push_back({schur_->eigenvalues()[i], std::abs(excess), i, shares.col(i)});
  }
  std::ranges::sort(pairs_, {}, [](const RitzPair& pair) {
    return std::pair(-std::abs(pair.value), pair.place);
  });
}

std::optional<Eigensolver::Image> KrylovSchur::image_of(std::size_t index) {
  const RitzPair& pair = pairs_[index];
  follow_basis();
  const Eigen::MatrixXcd vector =
      first(vectors_).times(pair.shares).reshaped(basis_.size(), nodes_);
  const auto padded = [&](const Eigen::MatrixXcd& earlier) {
    Eigen::MatrixXcd now = Eigen::MatrixXcd::Zero(basis_.size(), nodes_);
    now.topRows(earlier.rows()) = earlier;
    return now;
  };
  const int width = resolvent_.width();
  Mode present(system_.size());
  Eigen::MatrixXcd excess = -pair.value * vector;
  // A real resolvent takes the two parts of a complex vector in turn.
  for (const Complex unit : {Complex(1), Complex(0, 1)}) {
    Eigen::MatrixXcd part = padded(std::conj(unit) * vector);
    if (width == 1) part.imag().setZero();
    const auto image = resolvent_.apply(basis_, part);
    if (!image) return std::nullopt;
    excess = padded(excess) + unit * *image;
    for (std::size_t i = 0; i < present.size(); ++i) present[i] += unit * resolvent_.present(i);
    if (width == 2 || pair.value.imag() == 0) break;
  }
  return Image{std::move(present), excess.norm()};
}

void KrylovSchur::restart(std::size_t count) {
  std::vector<Eigen::Index> chosen;
  for (std::size_t i = 0; i < count; ++i) chosen.push_back(pairs_[i].place);
  kept_ = schur_->bring_forward(chosen);
  const Eigen::MatrixXcd turn = schur_->basis().leftCols(kept_);
  const Complex last = projected_(vectors_, vectors_ - 1);
  projected_.setZero();
  projected_.topLeftCorner(kept_, kept_) = schur_->triangle().topLeftCorner(kept_, kept_);
  projected_.row(kept_).head(kept_) = last * turn.row(vectors_ - 1);

  Eigen::MatrixXcd kept(coordinates_.rows(), nodes_ * (kept_ + 1));
  first(vectors_).combine(turn, parts_of(kept.data()));
  kept.rightCols(nodes_) = coordinates_.rightCols(nodes_);
  if (basis_.size() > crowded_) basis_.compress(kept);
  coordinates_.setZero(kept.rows(), coordinates_.cols());
  coordinates_.leftCols(kept.cols()) = kept;
}

}  // namespace

std::unique_ptr<Eigensolver> make_compact_eigensolver(const DelaySystem& system,
                                                      Resolvent& resolvent, int wanted) {
  return std::make_unique<KrylovSchur>(system, resolvent, wanted);
}

}  // namespace tarry
