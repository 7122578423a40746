#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "core/comm.hpp"
#include "core/layout.hpp"
#include "space/axis/axis_scheme.hpp"
#include "space/layers.hpp"

struct _p_DM;  // NOLINT(bugprone-reserved-identifier): spares every includer PETSc's headers

namespace tarry {

class Upwind;
struct DriftForm;

/// The shares of a domain's points in the values at some positions.
struct Interpolation {
  std::vector<std::size_t> first{0};  ///< the first share of each position, and one past the last
  std::vector<std::int64_t> points;   ///< as numbered in a global vector
  std::vector<double> weights;
  std::vector<std::size_t> outside;  ///< the positions that are not in the domain

  void add(std::int64_t point, double weight) {
    points.push_back(point);
    weights.push_back(weight);
  }
  void end_position() { first.push_back(points.size()); }
};

/// One derivative of a field, along one axis or summed over all of them.
class Difference {
 public:
  virtual ~Difference() = default;

  /// Whether it crosses a side. There it takes the operand's slope from inside, unless it is told
  /// otherwise before the first `apply`.
  [[nodiscard]] virtual bool uses(int side) const = 0;
  /// Room for the outward slopes, to be filled before each `apply`, with a value for each of
  /// `Domain::boundary(side)`.
  [[nodiscard]] virtual double* give_slopes(int side) = 0;
  /// Makes it the divergence of a flux of which nothing crosses that side. The flux of a first
  /// derivative is its operand.
  virtual void shut(int side) = 0;
  /// Collective. `coefficient` is the `a` of div(a*grad(operand)), and is read only for a flux.
  virtual void apply(const double* operand, const double* coefficient, double* out) = 0;
  /// Makes a flux take `means`, one for each of `layers`, in place of the coefficient at those
  /// points. Both must outlive it.
  void use_layers(const Layers& layers, const double* means) {
    layers_ = &layers;
    means_ = means;
  }

 protected:
  const Layers* layers_ = nullptr;
  const double* means_ = nullptr;
};

/// Colours points so that those within a radius of any one all differ.
class Colours {
 public:
  virtual ~Colours() = default;

  [[nodiscard]] virtual std::size_t count() const = 0;
  /// Writes `value` at the local points of a colour, which lie `stride` apart in `field`.
  virtual void mark(std::size_t colour, double value, double* field, std::size_t stride) const = 0;
  /// Collective. For each local point, the global number of the one near it that has this colour,
  /// or of any point if none has.
  [[nodiscard]] virtual std::vector<std::int64_t> near(std::size_t colour) const = 0;
};

class RoughnessMeter;

/// The points of a grid or a mesh, shared among the ranks. A "field" is one value for each local
/// point. A rank may have no points, and takes part in every collective call all the same.
class Domain {
 public:
  virtual ~Domain() = default;
  Domain(const Domain&) = delete;
  Domain& operator=(const Domain&) = delete;

  [[nodiscard]] const Comm& comm() const { return comm_; }
  /// How many points this rank has.
  [[nodiscard]] virtual std::size_t size() const = 0;
  /// The number of its first one in a global vector.
  [[nodiscard]] virtual std::int64_t first() const = 0;
  /// Collective. For each local point its number in an order that does not depend on the ranks.
  [[nodiscard]] virtual std::vector<std::int64_t> point_numbers() const = 0;
  /// Tells it from any other domain, in a few words that checkpoints store.
  [[nodiscard]] virtual std::string name() const = 0;
  /// Null unless the points form a box.
  [[nodiscard]] virtual const Layout* box() const { return nullptr; }
  /// Collective. The DM of a state, if there is one that orders it as the domain does.
  [[nodiscard]] virtual std::shared_ptr<_p_DM> make_dm(
      std::span<const std::string> /*unknowns*/) const {
    return nullptr;
  }
  /// The memory that it holds, with its operators, as a multiple of one field.
  [[nodiscard]] virtual double own_fields() const { return 0; }

  [[nodiscard]] virtual Position position(std::size_t point) const = 0;
  /// Moves the positions of all local points so little that each stays nearest to its point, but
  /// off any other that shares its place, as across a slit.
  virtual void tell_apart(std::span<Position> /*positions*/) const {}
  virtual void fill_coordinates(int axis, double* field) const = 0;
  /// The local points on a side.
  [[nodiscard]] virtual std::span<const std::size_t> boundary(int side) const = 0;
  /// For each of those, its rate for a unit of flux in through that side.
  [[nodiscard]] virtual std::vector<double> inflow_weights(int side) const = 0;
  /// Collective. Interpolation of the domain's own order at any positions, which differ by rank.
  [[nodiscard]] virtual Interpolation locate(std::span<const Position> positions) const = 0;
  /// Collective. The distance between its points along each axis, near a place that all ranks
  /// name. It is zero outside a mesh.
  [[nodiscard]] virtual Position spacing_at(const Position& place) const = 0;
  /// The domain must outlive it.
  [[nodiscard]] virtual std::unique_ptr<RoughnessMeter> roughness_meter() const = 0;

  /// Its length, area or volume.
  [[nodiscard]] virtual double measure() const = 0;
  /// Collective.
  [[nodiscard]] virtual double mean(const double* field) const = 0;
  /// The share of each local point in the mean.
  [[nodiscard]] virtual std::vector<double> mean_weights() const = 0;
  /// Scales the `width` values of each point by its share in the mean over a typical share. In that
  /// inner product a diffusion is symmetric.
  virtual void weigh(std::span<double> values, std::size_t width) const = 0;

  // The domain must outlive both. A negative `axis` means all, and for the outward slope it is a
  // side.
  [[nodiscard]] virtual std::unique_ptr<Difference> difference(Derivative kind, int axis) const = 0;
  /// The domain must outlive it. A grid of high order has only its `peclet`.
  [[nodiscard]] virtual std::unique_ptr<Upwind> upwind(const DriftForm& form) const = 0;
  /// For a flux along that axis, whose coefficient jumps at `interfaces`.
  [[nodiscard]] virtual Layers find_layers(Interfaces& interfaces, int axis) const = 0;
  /// Collective. Writes a field's value at the point of each of their samples.
  virtual void sample(const Layers& layers, const double* field, double* out) const = 0;
  /// Collective. The radius counts steps from a point to one that a derivative there reads.
  /// A grid may be told that they all run along one axis.
  [[nodiscard]] virtual std::unique_ptr<Colours> colours(int radius, int axis) const = 0;
  /// Where its own derivatives make too full a matrix, the same points with derivatives of the
  /// lowest order, whose matrix can precondition. It serves for nothing else.
  [[nodiscard]] virtual const Domain& twin() const { return *this; }

 protected:
  explicit Domain(Comm comm) : comm_(std::move(comm)) {}

 private:
  Comm comm_;
};

}  // namespace tarry
