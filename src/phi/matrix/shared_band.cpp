#include "phi/matrix/shared_band.hpp"

#include "algebra/stencil_kernel.hpp"

namespace tarry::phi {

SharedBand::SharedBand(const Comm& comm, std::ptrdiff_t rows, std::ptrdiff_t width)
    : is_alone_(comm.size() == 1),
      is_inner_(!comm.is_root() && comm.rank() + 1 < comm.size()),
      band_(rows, width, /*is_reversed=*/!comm.is_root() && !is_inner_),
      chain_(comm, static_cast<std::size_t>(width), contour_nodes),
      ends_(static_cast<std::size_t>(2 * width)),
      values_(ends_.size() * contour_nodes) {}

AtNodes& SharedBand::margin(std::ptrdiff_t place) {
  return band_.at(band_.turned(place < width() ? -1 - place : band_.rows() + place - width()));
}

void SharedBand::clear_margins() {
  for (std::ptrdiff_t place = 0; place < 2 * width(); ++place) margin(place) = {};
}

void SharedBand::list_ends(std::span<SegmentChain::Number> values, std::size_t first,
                           std::size_t stride) const {
  const std::size_t size = ends_.size();
  for (std::size_t place = 0; place < size; ++place) {
    const AtNodes& end = ends_[band_.is_reversed() ? (place + size / 2) % size : place];
    for (std::size_t k = 0; k < contour_nodes; ++k)
      values[(k * size + place) * stride + first] = {end.re[k], end.im[k]};
  }
}

void SharedBand::factorise(double h, const AtNodes& points) {
  band_.factorise(h, points);
  if (is_alone_) return;
  // A response dies away from its margin.
  const NoDenormals fast;
  const std::size_t size = ends_.size();
  std::vector<SegmentChain::Number> responses(size * values_.size());
  for (std::ptrdiff_t place = 0; place < 2 * width(); ++place) {
    if (!is_inner_ && (place < width()) != band_.is_reversed()) continue;
    clear_margins();
    margin(place).re.fill(1);
    if (is_inner_) {
      band_.find_ends({}, ends_);
    } else {
      for (std::ptrdiff_t depth = 1; depth <= width(); ++depth) band_.at(band_.rows() - depth) = {};
      band_.find_last(std::span(ends_).last(size / 2));
    }
    list_ends(responses, static_cast<std::size_t>(place), size);
  }
  chain_.factorise(responses);
}

void SharedBand::solve(std::span<const BandSolves::Source> sources, double* out) {
  if (is_alone_) {
    band_.eliminate(sources);
    return band_.substitute(out);
  }
  clear_margins();
  if (is_inner_) {
    const NoDenormals fast;
    band_.find_ends(sources, ends_);
  } else {
    band_.eliminate(sources);
    band_.find_last(std::span(ends_).last(ends_.size() / 2));
  }
  list_ends(values_, 0, 1);
  chain_.solve(values_);
  for (std::size_t place = 0; place < ends_.size(); ++place) {
    AtNodes& value = margin(static_cast<std::ptrdiff_t>(place));
    for (std::size_t k = 0; k < contour_nodes; ++k) {
      value.re[k] = values_[k * ends_.size() + place].real();
      value.im[k] = values_[k * ends_.size() + place].imag();
    }
  }
  if (is_inner_) band_.eliminate(sources);
  band_.substitute(out);
}

}  // namespace tarry::phi
