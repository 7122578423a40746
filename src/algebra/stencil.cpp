#include "algebra/stencil.hpp"

#include <algorithm>

#include "algebra/matrix_rows.hpp"

namespace tarry {
namespace {

/// A sweep is quickest on a multiple of this.
constexpr std::ptrdiff_t unit = 128;
/// The part of a core's second cache that the stages in flight may fill.
constexpr std::ptrdiff_t cache_bytes = 400'000;
/// The most stages in flight.
constexpr std::ptrdiff_t most_depth = 32;

template <class T>
Array array_of(std::ptrdiff_t count) {
  return Array(static_cast<std::size_t>(count) * sizeof(T) / sizeof(double) + 1);
}

}  // namespace

template <class T>
Stencil<T>::Stencil(const Comm& comm, std::size_t size, Mat matrix)
    : size_(static_cast<std::ptrdiff_t>(size)) {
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
  if (comm.any(!strays_.empty())) {
    link_strays(comm, matrix, columns);
  } else {
    add_border({});
  }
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
  std::vector<Stretch> border;
  for (std::ptrdiff_t entry = 0; entry < size_; ++entry) {
    if (readers[entry] > 0) border.push_back({entry, entry + 1});
  }
  for (const Stray& stray : strays_) {
    const auto row = static_cast<std::ptrdiff_t>(stray.row);
    border.push_back({row, row + 1});
  }
  add_border(std::move(border));
}

/// Stretches with less than a `unit` between them become one.
template <class T>
void Stencil<T>::add_border(std::vector<Stretch> stretches) {
  std::ranges::sort(stretches, {}, &Stretch::from);
  std::vector<Stretch>& border = borders_.emplace_back();
  for (auto [from, to] : stretches) {
    from = std::max<std::ptrdiff_t>(from, 0);
    to = std::min(to, size_);
    if (from >= to) continue;
    if (border.empty() || from >= border.back().to + unit) border.push_back({from, to});
    border.back().to = std::max(border.back().to, to);
  }
}

template <class T>
void Stencil<T>::widen_borders(std::size_t depth) {
  while (borders_.size() < depth) {
    std::vector<Stretch> wider = borders_.back();
    for (const auto [from, to] : borders_.back()) {
      for (const std::ptrdiff_t offset : offsets_) {
        wider.push_back({from - offset, to - offset});
        wider.push_back({from + offset, to + offset});
      }
    }
    add_border(std::move(wider));
  }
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
      scattered_ ? 1 : most_depth));
  widen_borders(depth);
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
/// outside its border. The borders come afterwards, stage by stage, with their messages.
template <class T>
void Stencil<T>::run_together(std::span<const Stage<T>> stages, std::size_t first,
                              std::size_t count) {
  if (count == 1) return finish_stage(stages, first, std::array{Stretch{0, size_}});
  constexpr std::ptrdiff_t piece = 8 * unit;
  std::array<std::size_t, most_depth> ahead{};  // the stretch of its border that each meets next
  const std::ptrdiff_t end = size_ + static_cast<std::ptrdiff_t>(count - 1) * reach_;
  for (std::ptrdiff_t front = 0; front < end; front += piece) {
    for (std::size_t k = 0; k < count; ++k) {
      const std::vector<Stretch>& border = borders_[k];
      const std::ptrdiff_t at = front - static_cast<std::ptrdiff_t>(k) * reach_;
      const std::ptrdiff_t to = std::min(at + piece, size_);
      std::ptrdiff_t from = std::max<std::ptrdiff_t>(at, 0);
      for (std::size_t& i = ahead[k]; i < border.size() && border[i].from < to; ++i) {
        sweep_part(stages, first + k, from, border[i].from);
        from = border[i].to;
        if (from > to) break;
      }
      sweep_part(stages, first + k, from, to);
    }
  }
  for (std::size_t k = 0; k < count; ++k) finish_stage(stages, first + k, borders_[k]);
}

template <class T>
void Stencil<T>::finish_stage(std::span<const Stage<T>> stages, std::size_t stage,
                              std::span<const Stretch> stretches) {
  MPI_Datatype type = std::is_same_v<T, float> ? MPI_FLOAT : MPI_DOUBLE;
  if (links_)
    check(PetscSFBcastBegin(links_.get(), type, vector(stage), fetched_.data(), MPI_REPLACE));
  for (const auto [from, to] : stretches) sweep_part(stages, stage, from, to);
  if (!links_) return;
  check(PetscSFBcastEnd(links_.get(), type, vector(stage), fetched_.data(), MPI_REPLACE));
  T* out = vector(stage + 1);
  for (const auto [row, source, value] : strays_)
    out[row] += stages[stage].product * value * fetched_[source];
}

template class Stencil<double>;
template class Stencil<float>;

}  // namespace tarry
