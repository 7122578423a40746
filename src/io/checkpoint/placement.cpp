#include "io/checkpoint/placement.hpp"

#include <algorithm>

#include "core/checksum.hpp"
#include "system/system.hpp"

namespace tarry {
namespace {

std::string total_of(const Comm& comm, Checksum checksum) {
  MPI_Allreduce(MPI_IN_PLACE, &checksum.sum, 1, MPI_UINT64_T, MPI_SUM, comm.get());
  return checksum.text();
}

/// Copies `count` groups of `width` numbers, whose starts lie the given strides apart.
void copy_groups(const double* from, std::size_t from_stride, double* to, std::size_t to_stride,
                 std::size_t count, std::size_t width) {
  for (std::size_t group = 0; group < count; ++group) {
    for (std::size_t k = 0; k < width; ++k)
      to[group * to_stride + k] = from[group * from_stride + k];
  }
}

}  // namespace

Placement::Placement(const System& system, std::size_t unknowns)
    : Placement(system.comm, system.layout.point_numbers(), unknowns) {}

Placement::Placement(Comm comm, std::vector<std::int64_t> numbers, std::size_t unknowns)
    : comm_(std::move(comm)),
      width_(unknowns),
      numbers_(std::move(numbers)),
      order_(comm_, numbers_) {}

Placement::Placement(const Comm& comm, std::size_t size)
    : comm_(comm), width_(1), numbers_(numbers_by_rank(comm, size)), order_(comm, numbers_) {}

std::string Placement::sharing() const {
  Checksum checksum{.next_place = static_cast<std::uint64_t>(comm_.rank())};
  checksum.add_word(numbers_.size());
  return total_of(comm_, checksum);
}

std::string Placement::checksum(const Archive::Arrays& arrays) const {
  Checksum checksum;
  for (std::size_t array = 0; array < arrays.size(); ++array) {
    for (std::size_t point = 0; point < numbers_.size(); ++point) {
      checksum.next_place = (array * points() + numbers_[point]) * width_;
      for (const double value : arrays[array].subspan(point * width_, width_)) checksum.add(value);
    }
  }
  return total_of(comm_, checksum);
}

std::size_t Placement::batch_size() const {
  constexpr std::size_t numbers_in_a_batch = 1U << 16U;
  return 1 + numbers_in_a_batch / ((points() / comm_.size() + 1) * width_);
}

void Placement::access(std::size_t first_array, std::size_t count, const Access& visit) {
  const auto start_of = [&](std::size_t array) {
    return static_cast<std::int64_t>((array * points() + order_.first()) * width_);
  };
  const std::size_t size = order_.count() * width_;
  comm_.together([&] {
    if (static_cast<std::int64_t>(order_.count()) == points())
      return visit(start_of(first_array), std::span(rows_).first(count * size));
    for (std::size_t i = 0; i < count && size > 0; ++i)
      visit(start_of(first_array + i), std::span(rows_).subspan(i * size, size));
  });
}

void Placement::make_room(std::size_t arrays) {
  const std::size_t wide = std::min(arrays, batch_size()) * width_;
  comm_.together([&] {
    local_.resize(numbers_.size() * wide);
    block_.resize(order_.count() * wide);
    rows_.resize(block_.size());
  });
}

void Placement::write(const Archive::Arrays& arrays, const Access& store) {
  make_room(arrays.size());
  for (std::size_t first = 0; first < arrays.size(); first += batch_size()) {
    const std::size_t count = std::min(batch_size(), arrays.size() - first);
    const std::size_t wide = count * width_;
    for (std::size_t i = 0; i < count; ++i) {
      copy_groups(arrays[first + i].data(), width_, local_.data() + i * width_, wide,
                  numbers_.size(), width_);
    }
    order_.to_block(local_, block_, wide);
    for (std::size_t i = 0; i < count; ++i) {
      copy_groups(block_.data() + i * width_, wide, rows_.data() + i * order_.count() * width_,
                  width_, order_.count(), width_);
    }
    access(first, count, store);
  }
}

void Placement::read(const Archive::Arrays& arrays, const Access& load) {
  make_room(arrays.size());
  for (std::size_t first = 0; first < arrays.size(); first += batch_size()) {
    const std::size_t count = std::min(batch_size(), arrays.size() - first);
    const std::size_t wide = count * width_;
    access(first, count, load);
    for (std::size_t i = 0; i < count; ++i) {
      copy_groups(rows_.data() + i * order_.count() * width_, width_, block_.data() + i * width_,
                  wide, order_.count(), width_);
    }
    order_.from_block(block_, local_, wide);
    for (std::size_t i = 0; i < count; ++i) {
      copy_groups(local_.data() + i * width_, wide, arrays[first + i].data(), width_,
                  numbers_.size(), width_);
    }
  }
}

}  // namespace tarry
