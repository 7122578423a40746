#include "state/state_layout.hpp"

#include <fmt/format.h>

#include <numeric>
#include <utility>

#include "algebra/simd.hpp"
#include "core/global_order.hpp"
#include "core/numbering.hpp"

namespace tarry {
namespace {

TARRY_VECTORISED double largest_of_run(const double* values, std::size_t length,
                                       std::size_t stride) {
  double largest = 0;
#pragma omp simd reduction(max : largest)
  for (std::size_t i = 0; i < length; ++i) {
    const double size = std::abs(values[i * stride]);
    largest = size > largest ? size : largest;
  }
  return largest;
}

}  // namespace

StateLayout::StateLayout(Comm comm, Points points, std::size_t components,
                         std::vector<std::string> names)
    : comm_(std::move(comm)),
      points_(std::move(points)),
      order_(components),
      names_(std::move(names)),
      size_(points_.count * components),
      global_size_(static_cast<std::int64_t>(comm_.sum(static_cast<double>(size_)))),
      unknowns_(components) {}

StateLayout StateLayout::with_dirichlet(std::vector<std::size_t> entries) const {
  StateLayout layout = *this;
  layout.dirichlet_ = std::move(entries);
  return layout.with_algebraic(algebraic_);
}

StateLayout StateLayout::with_algebraic(std::vector<std::size_t> entries) const {
  StateLayout layout = *this;
  if (!entries.empty()) {
    const std::vector<double> is_free = free_diagonal();
    std::erase_if(entries, [&](std::size_t entry) { return is_free[entry] == 0; });
    std::ranges::sort(entries);
    entries.erase(std::ranges::unique(entries).begin(), entries.end());
  }
  layout.constrained_ = dirichlet_;
  layout.constrained_.insert(layout.constrained_.end(), entries.begin(), entries.end());
  layout.algebraic_ = std::move(entries);
  return layout;
}

StateLayout StateLayout::with_scalar_unknowns() const {
  StateLayout layout = *this;
  layout.unknowns_ = static_cast<std::size_t>(global_size_);
  layout.first_unknown_ = static_cast<std::size_t>(first_number(comm_, size_));
  return layout;
}

StateLayout StateLayout::with_lumped(std::vector<std::size_t> components) const {
  StateLayout layout = *this;
  std::ranges::sort(components);
  layout.lumped_ = std::move(components);
  layout.has_first_point_ = comm_.first_rank_with(points() > 0) == comm_.rank();
  return layout;
}

StateLayout StateLayout::with_complex(std::span<const std::size_t> real_parts) const {
  StateLayout layout = *this;
  layout.partners_.resize(components());
  std::iota(layout.partners_.begin(), layout.partners_.end(), std::size_t{0});
  for (const std::size_t part : real_parts)
    std::swap(layout.partners_[part], layout.partners_[part + 1]);
  return layout;
}

std::vector<std::size_t> StateLayout::fields() const {
  std::vector<std::size_t> found;
  for (std::size_t component = 0; component < components(); ++component) {
    if (!is_lumped(component)) found.push_back(component);
  }
  return found;
}

std::vector<std::int64_t> StateLayout::point_numbers() const {
  return points_.numbers ? points_.numbers() : numbers_by_rank(comm_, points());
}

std::string StateLayout::name_entry(std::size_t entry) const {
  if (names_.empty()) return fmt::format("entry {} of u on rank {}", entry, comm_.rank());
  const std::string& name = names_[order_.component_of(entry)];
  const bool has_place = points_.name && !is_lumped(order_.component_of(entry));
  return has_place ? name + " at " + points_.name(order_.point_of(entry)) : name;
}

std::vector<double> StateLayout::free_diagonal() const {
  std::vector<double> diagonal(size_, 1.0);
  clear_dirichlet(diagonal);
  return diagonal;
}

std::vector<double> StateLayout::mass_diagonal() const {
  std::vector<double> diagonal(size_, 1.0);
  clear_constrained(diagonal);
  return diagonal;
}

std::vector<double> StateLayout::largest(std::span<const double> values) const {
  std::vector<double> found(unknowns_);
  for_each_run([&](std::size_t entry, std::size_t length, std::size_t unknown) {
    found[unknown] = std::max(found[unknown], largest_of_run(&values[entry], length, run_stride()));
  });
  comm_.max(found);
  return found;
}

}  // namespace tarry
