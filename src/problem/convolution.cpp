#include <fmt/format.h>
#include <petscdmda.h>

#include <cmath>
#include <cstdint>
#include <exception>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include <tarry/convolution.hpp>
#include <tarry/error.hpp>

#include "core/petsc.hpp"
#include "problem/dmda.hpp"
#include "space/pairs/lattice_convolution.hpp"

namespace tarry {
namespace {

std::vector<double> trapezoid_weights(const Layout& box) {
  std::vector<double> weights;
  for (std::int64_t number : box.point_numbers()) {
    double weight = 1;
    for (int axis = 0; axis < box.dimension; number /= box.points[axis++]) {
      const std::int64_t index = number % box.points[axis];
      const bool is_end = !box.periodic[axis] && (index == 0 || index == box.cells(axis));
      weight *= box.spacing[axis] * (is_end ? 0.5 : 1);
    }
    weights.push_back(weight);
  }
  return weights;
}

std::array<double, 3> shortest_offset(const Layout& box, const Shift& shift) {
  std::array<double, 3> offset{};
  for (int axis = 0; axis < box.dimension; ++axis) {
    const std::int64_t period = box.periodic[axis] ? box.points[axis] : 0;
    std::int64_t points = shift[axis];
    if (2 * points <= -period) points += period;
    if (2 * points > period) points -= period;
    offset[axis] = static_cast<double>(points) * box.spacing[axis];
  }
  return offset;
}

}  // namespace

struct Convolution::Parts {
  Comm comm;
  std::size_t components;
  std::vector<double> field;
  std::exception_ptr failure{};  ///< of the kernel, which is sampled between messages
  std::unique_ptr<LatticeConvolution> sum{};

  /// A rank with a bad argument takes part all the same, so that no other waits for it.
  void apply(std::span<const double> values, std::size_t first, std::size_t stride,
             std::span<double> out) {
    const bool fits =
        first < stride && values.size() == stride * field.size() && out.size() == field.size();
    for (std::size_t i = 0; i < field.size(); ++i) field[i] = fits ? values[i * stride + first] : 0;
    sum->apply(field.data(), fits ? out : std::span(field));
    if (failure) std::rethrow_exception(failure);
    if (fits) return;
    throw InputError(
        first < stride ? fmt::format("this convolution takes {} values and gives {}, not {} and {}",
                                     stride * field.size(), field.size(), values.size(), out.size())
                       : fmt::format("a convolution is asked for component {}, of a DMDA with {}",
                                     first, stride));
  }
};

Convolution::Convolution(DM dmda, const std::array<double, 3>& spacing, Kernel kernel) {
  std::optional<Layout> box = box_of(dmda);
  if (!box) throw InputError("a convolution needs a DMDA");
  if (!kernel) throw InputError("a convolution needs a kernel");
  Lattice lattice{*box, (1 << box->dimension) - 1, 0};
  for (int axis = 0; axis < box->dimension; ++axis) {
    if (!(spacing[axis] > 0) || !std::isfinite(spacing[axis]))
      throw InputError("a convolution needs a positive spacing along each axis of its DMDA");
    lattice.box.spacing[axis] = spacing[axis];
    if (box->periodic[axis]) lattice.wrapped |= 1 << axis;
  }
  PetscInt components = 0;
  check(DMDAGetDof(dmda, &components));
  parts_ = std::make_shared<Parts>(
      Parts{Comm::duplicate(PetscObjectComm(reinterpret_cast<PetscObject>(dmda))),
            static_cast<std::size_t>(components), std::vector<double>(box->local_points())});
  const auto sample = [kernel = std::move(kernel), box = lattice.box, &failure = parts_->failure](
                          std::span<const Shift> shifts, std::span<double> values) {
    try {
      for (std::size_t i = 0; i < shifts.size(); ++i)
        values[i] = kernel(shortest_offset(box, shifts[i]));
    } catch (...) {
      failure = std::current_exception();
    }
  };
  parts_->sum = std::make_unique<LatticeConvolution>(parts_->comm, lattice, sample,
                                                     trapezoid_weights(lattice.box), true);
  parts_->comm.throw_if_any(parts_->failure);
  if (!parts_->sum->is_finite())
    throw InputError("the kernel of a convolution is infinite or undefined at some offset");
}

void Convolution::apply(std::span<const double> f, std::span<double> out) const {
  parts_->apply(f, 0, 1, out);
}

void Convolution::apply(std::span<const double> values, std::size_t component,
                        std::span<double> out) const {
  parts_->apply(values, component, parts_->components, out);
}

}  // namespace tarry
