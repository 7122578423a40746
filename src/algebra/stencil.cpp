#include "algebra/stencil.hpp"

#include <algorithm>

#include "algebra/matrix_rows.hpp"

namespace tarry {
namespace {

/// A sweep is quickest on a multiple of this.
constexpr std::ptrdiff_t unit = 128;
/// The part of a core's second cache that the stages in flight may fill.
constexpr std::ptrdiff_t cache_bytes = 400'000;

template <class T>
Array array_of(std::ptrdiff_t count) {
  return Array(static_cast<std::size_t>(count) * sizeof(T) / sizeof(double) + 1);
}

}  // namespace

template <class T>
Stencil<T>::Stencil(const Comm& comm, std::size_t size, Mat matrix)
    : size_(static_cast<std::ptrdiff_t>(size)), inner_to_(size_) {
  check(MatGetOwnershipRange(matrix, &first_row_, nullptr));
  const bool is_regular = find_diagonals(matrix);
  if (!is_regular) {
    offsets_ = {0};
    reach_ = ScatteredRows<T>::height;
  }
  for (const std::ptrdiff_t offset : offsets_) {
    values_.push_back(array_of<T>(size_));
    reach_ = std::max(reach_, (std::abs(offset) + 15) / 16 * 16);
  }
  for (Array& array : vectors_) array = array_of<T>(size_ + 2 * reach_);

  std::vector<PetscInt> columns;
  std::vector<int> lengths(is_regular ? 0 : size);
  for_each_entry(matrix, [&](PetscInt row, PetscInt column, double) {
    if (is_local(column) && std::ranges::count(offsets_, column - row) > 0) return;
    if (is_local(column) && !is_regular) {
      ++lengths[row - first_row_];
      return;
    }
    strays_.push_back({static_cast<std::size_t>(row - first_row_), 0, 0});
    columns.push_back(column);
  });
  if (!is_regular) scattered_.emplace(lengths);
  if (comm.any(!strays_.empty())) link_strays(comm, matrix, columns);
}

template <class T>
bool Stencil<T>::find_diagonals(Mat matrix) {
  std::vector<int> counts(2 * size_);
  for_each_entry(matrix, [&](PetscInt row, PetscInt column, double) {
    if (is_local(column)) ++counts[size_ + column - row];
  });
  std::ptrdiff_t others = 0;
  for (std::ptrdiff_t offset = -size_; offset < size_; ++offset) {
    const std::ptrdiff_t count = counts[size_ + offset];
    if (4 * count < size_) {
      others += count;
    } else {
      offsets_.push_back(offset);
    }
  }
  return 2 * others <= size_;
}

template <class T>
void Stencil<T>::link_strays(const Comm& comm, Mat matrix, const std::vector<PetscInt>& columns) {
  std::vector<PetscInt> distinct = columns;
  std::ranges::sort(distinct);
  distinct.erase(std::unique(distinct.begin(), distinct.end()), distinct.end());
  for (std::size_t i = 0; i < strays_.size(); ++i)
    strays_[i].source = std::ranges::lower_bound(distinct, columns[i]) - distinct.begin();
  PetscLayout layout = nullptr;
  check(MatGetLayouts(matrix, nullptr, &layout));
  check(PetscSFCreate(comm.get(), links_.out()));
  check(PetscSFSetGraphLayout(links_.get(), layout, static_cast<PetscInt>(distinct.size()), nullptr,
                              PETSC_COPY_VALUES, distinct.data()));
  fetched_.resize(distinct.size() + 1);
  const PetscInt* readers = nullptr;
  check(PetscSFComputeDegreeBegin(links_.get(), &readers));
  check(PetscSFComputeDegreeEnd(links_.get(), &readers));
  const auto exclude = [&](std::ptrdiff_t entry) {
    if (2 * entry < size_) inner_from_ = std::max(inner_from_, (entry + 16) / 16 * 16);
    if (2 * entry >= size_) inner_to_ = std::min(inner_to_, entry / 16 * 16);
  };
  for (std::ptrdiff_t entry = 0; entry < size_; ++entry) {
    if (readers[entry] > 0) exclude(entry);
  }
  for (const Stray& stray : strays_) exclude(static_cast<std::ptrdiff_t>(stray.row));
}

template <class T>
void Stencil<T>::load(Mat matrix, double scale) {
  std::vector<char> is_used(offsets_.size());
  auto stray = strays_.begin();
  for_each_row(matrix, [&](PetscInt row, std::span<const PetscInt> columns, const double* values) {
    // Columns and offsets both ascend.
    std::size_t d = 0;
    int number = 0;
    for (std::size_t k = 0; k < columns.size(); ++k) {
      const auto value = static_cast<T>(scale * values[k]);
      if (scattered_ && is_local(columns[k]) && columns[k] != row) {
        scattered_->set(row - first_row_, number++, static_cast<int>(columns[k] - first_row_),
                        value);
        continue;
      }
      while (d < offsets_.size() && offsets_[d] < columns[k] - row) ++d;
      if (d == offsets_.size() || offsets_[d] != columns[k] - row || !is_local(columns[k])) {
        (stray++)->value = value;
        continue;
      }
      reinterpret_cast<T*>(values_[d].data())[row - first_row_] = value;
      if (value != 0) is_used[d] = 1;
    }
  });
  diagonals_.clear();
  for (std::size_t d = 0; d < offsets_.size(); ++d) {
    if (is_used[d] != 0)
      diagonals_.push_back({offsets_[d], reinterpret_cast<const T*>(values_[d].data())});
  }
}

template <class T>
std::array<std::span<const T>, 2> Stencil<T>::run(std::span<const Stage<T>> stages) {
  for (Array& array : vectors_) std::ranges::fill(array, 0.0);
  const auto streams = std::ssize(diagonals_) + 2 + (stages.empty() ? 0 : stages.back().count);
  const auto depth = static_cast<std::size_t>(std::clamp<std::ptrdiff_t>(
      cache_bytes / (streams * std::max(reach_, unit) * std::ptrdiff_t{sizeof(T)}), 1,
      scattered_ ? 1 : 32));
  const NoDenormals fast;
  for (std::size_t first = 0; first < stages.size(); first += depth)
    run_together(stages, first, std::min(depth, stages.size() - first));
  const auto size = static_cast<std::size_t>(size_);
  return {std::span<const T>(vector(stages.size()), size), {vector(stages.size() + 1), size}};
}

template <class T>
void Stencil<T>::sweep_part(std::span<const Stage<T>> stages, std::size_t stage,
                            std::ptrdiff_t from, std::ptrdiff_t to) {
  const std::ptrdiff_t piece = scattered_ ? 8 * unit : size_;
  for (std::ptrdiff_t at = from; at < to; at += piece) {
    const std::ptrdiff_t end = std::min(at + piece, to);
    sweep<T>(diagonals_, stages[stage], vector(stage), vector(stage + 1), at, end);
    if (scattered_)
      scattered_->add_product(stages[stage].product, vector(stage), vector(stage + 1), at, end);
  }
}

/// Each stage follows the one before at the distance that the matrix reaches, through the entries
/// that depend on no stray. The others come afterwards, stage by stage, with their messages.
template <class T>
void Stencil<T>::run_together(std::span<const Stage<T>> stages, std::size_t first,
                              std::size_t count) {
  const auto inner = [&](std::size_t k) {
    const auto lost = static_cast<std::ptrdiff_t>(k) * reach_;
    const std::ptrdiff_t from = inner_from_ > 0 ? std::min(inner_from_ + lost, size_) : 0;
    return std::pair{from, std::max(from, inner_to_ < size_ ? inner_to_ - lost : size_)};
  };
  const std::ptrdiff_t piece = count == 1 ? size_ : 8 * unit;
  const std::ptrdiff_t end = size_ + static_cast<std::ptrdiff_t>(count - 1) * reach_;
  for (std::ptrdiff_t front = 0; front < end; front += piece) {
    for (std::size_t k = 0; k < count; ++k) {
      const std::ptrdiff_t at = front - static_cast<std::ptrdiff_t>(k) * reach_;
      const auto [from, to] = inner(k);
      sweep_part(stages, first + k, std::max(at, from), std::min(at + piece, to));
    }
  }
  if (!links_) return;
  MPI_Datatype type = std::is_same_v<T, float> ? MPI_FLOAT : MPI_DOUBLE;
  for (std::size_t k = 0; k < count; ++k) {
    const std::size_t stage = first + k;
    check(PetscSFBcastBegin(links_.get(), type, vector(stage), fetched_.data(), MPI_REPLACE));
    const auto [from, to] = inner(k);
    sweep_part(stages, stage, 0, from);
    sweep_part(stages, stage, to, size_);
    check(PetscSFBcastEnd(links_.get(), type, vector(stage), fetched_.data(), MPI_REPLACE));
    T* out = vector(stage + 1);
    for (const auto [row, source, value] : strays_)
      out[row] += stages[stage].product * value * fetched_[source];
  }
}

template class Stencil<double>;
template class Stencil<float>;

}  // namespace tarry
