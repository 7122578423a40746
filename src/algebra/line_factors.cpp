// The SPIKE method: the solution on a rank is that with its own block, plus a stored "spike" for
// each entry of the margins that its rows read.

#include "algebra/line_factors.hpp"

#include <algorithm>
#include <memory>
#include <optional>
#include <span>
#include <string_view>
#include <vector>

#include "algebra/combine.hpp"
#include "algebra/segment_chain.hpp"
#include "algebra/stencil_kernel.hpp"
#include "core/array.hpp"
#include "core/petsc.hpp"

namespace tarry {
namespace {

constexpr const char* line_factors_name = "spike";

/// A rank's rows of a parallel AIJ matrix.
struct LineBlocks {
  LineBlocks(const Comm& comm, Mat matrix) {
    const PetscInt* columns = nullptr;
    PetscInt count = 0;
    PetscInt size = 0;
    PetscInt first = 0;
    PetscInt end = 0;
    check(MatMPIAIJGetSeqAIJ(matrix, &own, &beside, &columns));
    check(MatGetSize(beside, nullptr, &count));
    check(MatGetSize(matrix, &size, nullptr));
    check(MatGetOwnershipRange(matrix, &first, &end));
    rows = static_cast<std::size_t>(end - first);
    std::vector<bool> are_after;
    for (const PetscInt column : std::span(columns, static_cast<std::size_t>(count))) {
      const PetscInt before = first - 1 - column + (column < first ? 0 : size);
      const PetscInt after = column - end + (column < first ? size : 0);
      are_after.push_back(after < before);
      places.push_back(static_cast<std::size_t>(std::min(before, after)));
      width = std::max(width, places.back() + 1);
    }
    width = static_cast<std::size_t>(comm.max(static_cast<double>(width)));
    for (std::size_t j = 0; j < places.size(); ++j) places[j] += are_after[j] ? width : 0;
  }

  Mat own = nullptr;
  Mat beside = nullptr;  ///< the columns of other ranks
  std::size_t rows = 0;
  std::size_t width = 1;
  std::vector<std::size_t> places;  ///< of those columns, among the margins
};

class LineFactors {
 public:
  explicit LineFactors(PC pc) : comm_(PetscObjectComm(reinterpret_cast<PetscObject>(pc))) {
    check(PCCreate(PETSC_COMM_SELF, local_.out()));
    check(PCSetType(local_.get(), PCLU));
    check(PCFactorSetMatOrderingType(local_.get(), MATORDERINGRCM));
  }

  void set_up(PC pc) {
    Mat matrix = nullptr;
    check(PCGetOperators(pc, nullptr, &matrix));
    const LineBlocks& blocks = blocks_.emplace(comm_, matrix);
    check(PCSetOperators(local_.get(), blocks.own, blocks.own));
    check(PCSetUp(local_.get()));
    PCFailedReason failure = PC_NOERROR;
    check(PCGetFailedReason(local_.get(), &failure));
    const bool has_failed = comm_.any(failure != PC_NOERROR);
    check(PCSetFailedReason(pc, has_failed ? PC_FACTOR_NUMERIC_ZEROPIVOT : PC_NOERROR));
    find_spikes(blocks);

    const std::size_t size = 2 * blocks.width;
    std::vector<SegmentChain::Number> responses(size * size);
    for (std::size_t end = 0; end < size; ++end) {
      if (const auto row = row_of(end)) {
        for (std::size_t j = 0; j < spikes_.size(); ++j)
          responses[end * size + blocks.places[j]] = spikes_[j][*row];
      } else {
        responses[end * size + (end + blocks.width) % size - blocks.rows] = 1;
      }
    }
    ends_.resize(size);
    chain_.emplace(comm_, blocks.width, 1).factorise(responses);
  }

  void apply(Vec b, Vec x) {
    const Entries<const double> given(b);
    const Entries<double> entries(x);
    const std::span<double> solution = entries.values();
    check(PCApply(local_.get(), in_->on(given.values().data()), out_->on(solution.data())));
    for (std::size_t end = 0; end < ends_.size(); ++end) {
      const auto row = row_of(end);
      ends_[end] = row ? solution[*row] : 0;
    }
    chain_->solve(ends_);
    parts_.assign(1, {1, solution.data()});
    for (std::size_t j = 0; j < spikes_.size(); ++j)
      parts_.push_back({ends_[blocks_->places[j]].real(), spikes_[j].data()});
    const NoDenormals fast;
    combine(parts_, solution.data(), solution.size());
  }

 private:
  /// Nothing if the rank has too few.
  [[nodiscard]] std::optional<std::size_t> row_of(std::size_t end) const {
    const std::size_t depth = end % blocks_->width;
    if (depth >= blocks_->rows) return std::nullopt;
    return end < blocks_->width ? depth : blocks_->rows - 1 - depth;
  }

  void find_spikes(const LineBlocks& blocks) {
    const Comm self(PETSC_COMM_SELF);
    if (!in_) {
      in_.emplace(self, blocks.rows);
      out_.emplace(self, blocks.rows);
    }
    Owned<Vec> unit;
    Owned<Vec> column;
    check(MatCreateVecs(blocks.beside, unit.out(), column.out()));
    spikes_.resize(blocks.places.size());
    // A spike dies away from its end.
    const NoDenormals fast;
    for (std::size_t j = 0; j < spikes_.size(); ++j) {
      if (spikes_[j].data() == nullptr) spikes_[j] = Array(blocks.rows);
      check(VecSet(unit.get(), 0));
      Entries<double>(unit.get()).values()[j] = -1;
      check(MatMult(blocks.beside, unit.get(), column.get()));
      check(PCApply(local_.get(), column.get(), out_->on(spikes_[j].data())));
    }
  }

  Comm comm_;
  Owned<PC> local_;
  std::optional<ArrayVec> in_;
  std::optional<ArrayVec> out_;
  std::optional<LineBlocks> blocks_;
  std::vector<Array> spikes_;
  std::optional<SegmentChain> chain_;
  std::vector<SegmentChain::Number> ends_;
  std::vector<Scaled> parts_;
};

LineFactors* line_factors_of(PC pc) {
  void* context = nullptr;
  check(PCShellGetContext(pc, static_cast<void*>(&context)));
  return static_cast<LineFactors*>(context);
}

// Only PETSc's own calls can fail in these, and they have told its error handler why.
PetscErrorCode set_up_line(PC pc) {
  return CallbackGuard().run([&] { line_factors_of(pc)->set_up(pc); });
}

PetscErrorCode solve_line(PC pc, Vec b, Vec x) {
  return CallbackGuard().run([&] { line_factors_of(pc)->apply(b, x); });
}

PetscErrorCode destroy_line(PC pc) {
  return CallbackGuard().run(
      [&] { const std::unique_ptr<LineFactors> owner(line_factors_of(pc)); });
}

}  // namespace

bool share_line_factors(PC pc, Mat pattern) {
  // Below this, it takes no longer to gather the vector and solve on every rank.
  constexpr PetscInt fewest_rows = 1000;
  // Each entry of a margin costs a solve in the set-up, and a state of memory.
  constexpr std::size_t widest_margin = 32;
  PetscBool is_parallel = PETSC_FALSE;
  PetscInt size = 0;
  check(PetscObjectTypeCompare(reinterpret_cast<PetscObject>(pattern), MATMPIAIJ, &is_parallel));
  check(MatGetSize(pattern, &size, nullptr));
  const Comm comm(PetscObjectComm(reinterpret_cast<PetscObject>(pattern)));
  if (is_parallel == PETSC_FALSE || size < fewest_rows ||
      LineBlocks(comm, pattern).width > widest_margin)
    return false;
  // A change of type destroys the factors that it may have had.
  check(PCSetType(pc, PCNONE));
  check(PCSetType(pc, PCSHELL));
  check(PCShellSetName(pc, line_factors_name));
  check(PCShellSetContext(pc, std::make_unique<LineFactors>(pc).release()));
  check(PCShellSetDestroy(pc, destroy_line));
  check(PCShellSetSetUp(pc, set_up_line));
  check(PCShellSetApply(pc, solve_line));
  return true;
}

bool has_line_factors(PC pc) {
  PetscBool is_shell = PETSC_FALSE;
  check(PetscObjectTypeCompare(reinterpret_cast<PetscObject>(pc), PCSHELL, &is_shell));
  const char* name = nullptr;
  if (is_shell == PETSC_TRUE) check(PCShellGetName(pc, &name));
  return name != nullptr && std::string_view(name) == line_factors_name;
}

}  // namespace tarry
