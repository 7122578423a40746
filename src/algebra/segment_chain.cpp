#include "algebra/segment_chain.hpp"

#include <algorithm>
#include <ranges>
#include <utility>

#include "core/messages.hpp"

namespace tarry {
namespace {

using ChainNumber = SegmentChain::Number;

constexpr int chain_tag = 33;

/// out += a b for each system, where a is square with this `size`, and b has any columns.
void add_chain_products(std::size_t size, std::span<const ChainNumber> a,
                        std::span<const ChainNumber> b, std::span<ChainNumber> out) {
  const std::size_t rows = a.size() / size;
  const std::size_t columns = b.size() / rows;
  for (std::size_t row = 0; row < rows; ++row) {
    for (std::size_t k = 0; k < size; ++k) {
      const ChainNumber factor = a[row * size + k];
      if (factor == 0.0) continue;
      const ChainNumber* from = &b[(row / size * size + k) * columns];
      for (std::size_t j = 0; j < columns; ++j) out[row * columns + j] += factor * from[j];
    }
  }
}

/// Overwrites b with (I - a)^-1 b, by elimination with pivoting. A singular one gives no numbers.
void solve_loop(std::size_t size, ChainNumber* a, ChainNumber* b) {
  for (std::size_t i = 0; i < size * size; ++i) a[i] = (i % (size + 1) == 0 ? 1.0 : 0.0) - a[i];
  for (std::size_t k = 0; k < size; ++k) {
    std::size_t pivot = k;
    for (std::size_t row = k + 1; row < size; ++row) {
      if (std::norm(a[row * size + k]) > std::norm(a[pivot * size + k])) pivot = row;
    }
    const ChainNumber scale = 1.0 / a[pivot * size + k];
    for (ChainNumber* matrix : {a, b}) {
      for (std::size_t j = 0; j < size; ++j) {
        std::swap(matrix[k * size + j], matrix[pivot * size + j]);
        matrix[k * size + j] *= scale;
      }
    }
    for (std::size_t row = 0; row < size; ++row) {
      const ChainNumber factor = a[row * size + k];
      if (row == k || factor == 0.0) continue;
      for (ChainNumber* matrix : {a, b}) {
        for (std::size_t j = 0; j < size; ++j)
          matrix[row * size + j] -= factor * matrix[k * size + j];
      }
    }
  }
}

/// (I - S a)^-1 S for each system, where S exchanges the halves of a vector.
std::vector<ChainNumber> feed_back(std::size_t size, std::vector<ChainNumber> a) {
  std::vector<ChainNumber> result(a.size());
  const std::size_t half = size * size / 2;
  for (std::size_t first = 0; first < a.size(); first += size * size) {
    ChainNumber* matrix = &a[first];
    std::swap_ranges(matrix, matrix + half, matrix + half);
    for (std::size_t row = 0; row < size; ++row)
      result[first + row * size + (row + size / 2) % size] = 1;
    solve_loop(size, matrix, &result[first]);
  }
  return result;
}

}  // namespace

SegmentChain::SegmentChain(Comm comm, std::size_t width, std::size_t systems)
    : comm_(std::move(comm)), width_(width), other_(2 * width * systems) {
  for (int step = 1; step < comm_.size() && parent_ < 0; step *= 2) {
    if ((comm_.rank() & step) != 0) {
      parent_ = comm_.rank() - step;
    } else if (comm_.rank() + step < comm_.size()) {
      joins_.push_back({comm_.rank() + step});
    }
  }
}

void SegmentChain::factorise(std::span<const Number> responses) {
  Numbers joined(responses.begin(), responses.end());
  Numbers next(joined.size());
  for (Join& joint : joins_) {
    receive(next, joint.peer);
    join(joint, joined, next);
  }
  if (parent_ >= 0) return send(joined, parent_);
  // Each margin is the far end. On an open line nothing responds to it.
  closure_ = feed_back(2 * width_, std::move(joined));
}

/// With the margins m = (before this segment, after the next) and the seam s = (before the next,
/// after this one), the inner ends (of the next, of this one) are `inner` s + `across` m, and the
/// outer ends (of this one, of the next) are `responses` m + `ends_from_seam` s.
void SegmentChain::join(Join& joint, Numbers& responses, const Numbers& next) const {
  const std::size_t size = 2 * width_;
  Numbers inner(next.size());
  Numbers across(next.size());
  joint.ends_from_seam.assign(next.size(), 0);
  for (std::size_t i = 0; i < next.size(); ++i) {
    const bool is_first_end = i / size % size < width_;
    const bool is_first_margin = i % size < width_;
    const Number of_outer = is_first_end ? responses[i] : next[i];
    const Number of_inner = is_first_end ? next[i] : responses[i];
    const bool is_same_side = is_first_end == is_first_margin;
    (is_same_side ? inner : across)[i] = of_inner;
    responses[i] = is_same_side ? of_outer : 0;
    if (!is_same_side) joint.ends_from_seam[i] = of_outer;
  }
  joint.seam_from_ends = feed_back(size, std::move(inner));
  joint.seam_from_margins.assign(next.size(), 0);
  add_chain_products(size, joint.seam_from_ends, across, joint.seam_from_margins);
  add_chain_products(size, joint.ends_from_seam, joint.seam_from_margins, responses);
}

void SegmentChain::solve(std::span<Number> values) {
  const std::size_t size = 2 * width_;
  for (Join& joint : joins_) {
    receive(other_, joint.peer);
    swap_second_halves(values, other_);
    joint.seam.assign(other_.size(), 0);
    add_chain_products(size, joint.seam_from_ends, other_, joint.seam);
    add_chain_products(size, joint.ends_from_seam, joint.seam, values);
  }
  if (parent_ >= 0) {
    send(values, parent_);
    receive(values, parent_);
  } else {
    std::ranges::copy(values, other_.begin());
    std::ranges::fill(values, 0);
    add_chain_products(size, closure_, other_, values);
  }
  for (auto& joint : std::views::reverse(joins_)) {
    add_chain_products(size, joint.seam_from_margins, values, joint.seam);
    swap_second_halves(values, joint.seam);
    send(joint.seam, joint.peer);
  }
}

void SegmentChain::swap_second_halves(std::span<Number> a, std::span<Number> b) const {
  for (std::size_t first = width_; first < a.size(); first += 2 * width_)
    std::swap_ranges(&a[first], &a[first] + width_, &b[first]);
}

void SegmentChain::send(std::span<const Number> values, int peer) const {
  MPI_Send(values.data(), static_cast<int>(2 * values.size()), MPI_DOUBLE, peer, chain_tag,
           comm_.get());
}

void SegmentChain::receive(std::span<Number> values, int peer) const {
  MPI_Recv(values.data(), static_cast<int>(2 * values.size()), MPI_DOUBLE, peer, chain_tag,
           comm_.get(), MPI_STATUS_IGNORE);
}

}  // namespace tarry
