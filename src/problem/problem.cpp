#include <fmt/format.h>
#include <fmt/ranges.h>
#include <petscdmda.h>

#include <algorithm>
#include <cmath>

#include <tarry/error.hpp>
#include <tarry/problem.hpp>

#include "algebra/matrix_rows.hpp"
#include "core/layout.hpp"
#include "core/petsc.hpp"
#include "problem/dmda.hpp"
#include "problem/draft.hpp"
#include "problem/viewing.hpp"

namespace tarry {
namespace {

void require_finite(double value, const char* what) {
  if (!std::isfinite(value))
    throw InputError(fmt::format("{} must be finite, not {}", what, value));
}

StateLayout::Points points_of(DM dm, std::size_t count) {
  const std::optional<Layout> box = box_of(dm);
  if (!box) return {count};
  return {count,
          fmt::format("a DMDA of {} points",
                      fmt::join(box->points.begin(), box->points.begin() + box->dimension, " by ")),
          [box] { return box->point_numbers(); }};
}

System system_on(DM dm) {
  if (dm == nullptr) throw InputError("the DM of a problem is null");
  Owned<Vec> state;
  check(DMCreateGlobalVector(dm, state.out()));
  PetscInt size = 0;
  PetscInt block = 1;
  check(VecGetLocalSize(state.get(), &size));
  check(VecGetBlockSize(state.get(), &block));
  const Comm comm(PetscObjectComm(reinterpret_cast<PetscObject>(dm)));
  System system(comm, StateLayout(comm, points_of(dm, static_cast<std::size_t>(size / block)),
                                  static_cast<std::size_t>(block),
                                  box_of(dm) ? field_names(dm) : std::vector<std::string>()));
  PetscInt dimension = 0;
  check(DMGetDimension(dm, &dimension));
  if (dimension > 0) system.dimension = static_cast<int>(dimension);
  system.dm = std::shared_ptr<_p_DM>(dm, [reference = Owned<DM>(dm)](DM) {});
  return system;
}

System bare_system(const Comm& comm, std::size_t size) { return {comm, StateLayout(comm, {size})}; }

void require_dm(const System& system) {
  if (!system.dm) throw InputError("ghost points need a problem that has a DM");
}

Lag& lag_at(System& system, std::size_t index) {
  if (index >= system.delays.size()) throw InputError("this Delay is of another problem");
  return system.delays[index];
}

void require_jacobian(Mat matrix, bool has_function) {
  if (matrix == nullptr || !has_function)
    throw InputError("a Jacobian needs a Mat, and a function to fill it");
}

Callbacks::Matrix filler(Mat matrix, Problem::MatrixFunction fill) {
  require_jacobian(matrix, fill != nullptr);
  return [held = Owned<Mat>(matrix), fill = std::move(fill)](const StateData& state) {
    fill(state.view(), held.get());
    return held.get();
  };
}

/// Collective.
void require_entries(const System& system, std::span<const std::size_t> entries,
                     std::string_view kind) {
  system.comm.together([&] {
    for (const std::size_t entry : entries) {
      if (entry < system.layout.size()) continue;
      throw InputError(fmt::format("the {} entry {} is beyond the {} entries of u on rank {}", kind,
                                   entry, system.layout.size(), system.comm.rank()));
    }
  });
}

}  // namespace

Problem::Problem(Draft draft) : draft_(std::make_unique<Draft>(std::move(draft))) {}
Problem::Problem(DM dm) : Problem(Draft{system_on(dm)}) {}
Problem::Problem(MPI_Comm comm, std::size_t local_size)
    : Problem(Draft{bare_system(Comm::duplicate(comm), local_size)}) {}
Problem::Problem(Problem&& other) noexcept = default;
Problem& Problem::operator=(Problem&& other) noexcept = default;
Problem::~Problem() = default;

Problem::Draft& Problem::edit_draft() {
  if (draft_->is_sealed) {
    throw InputError(
        "a problem from a model file cannot be changed; give load() overrides instead");
  }
  return *draft_;
}

System& Problem::edit() { return edit_draft().system; }

void Problem::set_linear(Mat matrix) {
  edit().comm.together([&] {
    if (matrix == nullptr) throw InputError("the linear part is a null Mat");
    PetscBool assembled = PETSC_FALSE;
    check(MatAssembled(matrix, &assembled));
    if (assembled == PETSC_FALSE) throw InputError("the linear part is not assembled");
    PetscInt rows = 0;
    PetscInt columns = 0;
    check(MatGetLocalSize(matrix, &rows, &columns));
    if (rows != columns || static_cast<std::size_t>(rows) != edit().layout.size()) {
      throw InputError(fmt::format("the linear part is {} by {} on rank {}, where u has {} entries",
                                   rows, columns, edit().comm.rank(), edit().layout.size()));
    }
  });
  edit().linear.matrix = [held = Owned<Mat>(matrix)] { return held.get(); };
  edit().linear.obstacle = "A is given as a general Mat";
}

void Problem::describe_linear(const LinearPart& part) {
  DM dm = edit().dm.get();
  const std::optional<Layout> box = box_of(dm);
  if (!box) throw InputError("describe_linear needs a problem on a DMDA");
  PetscInt width = 0;
  check(DMDAGetStencilWidth(dm, &width));
  if (width < 1) throw InputError("describe_linear needs a DMDA whose stencil width is at least 1");
  draft_->described = GridOperator(*box, edit().layout.components(), part);
}

void Problem::set_rhs(Function g) {
  edit_draft().callbacks.g = viewing(std::move(g));
  draft_->vec_callbacks.g = nullptr;
}

void Problem::set_rhs_function(VecFunction g) {
  edit_draft().callbacks.g = nullptr;
  draft_->vec_callbacks.g = std::move(g);
}

void Problem::set_source(std::function<void(double, std::span<double>)> f) {
  edit_draft().callbacks.source = [f = std::move(f)](const StateData& state,
                                                     std::span<double> out) { f(state.t, out); };
}

void Problem::set_jacobian(Mat matrix, MatrixFunction fill) {
  edit_draft().callbacks.by_present = filler(matrix, std::move(fill));
  edit_draft().callbacks.by_present_has_rows = has_rows(matrix);
  draft_->vec_callbacks.jacobian = nullptr;
}

void Problem::set_jacobian_function(Mat matrix, VecMatrixFunction fill) {
  require_jacobian(matrix, fill != nullptr);
  edit_draft().callbacks.by_present_has_rows = has_rows(matrix);
  draft_->vec_callbacks.jacobian = std::move(fill);
  draft_->vec_callbacks.matrix = Owned<Mat>(matrix);
}

void Problem::set_jacobian(Delay delay, Mat matrix, MatrixFunction fill) {
  if (const Lag& lag = lag_at(edit(), delay.index_);
      lag.is_present() || lag.kind == Lag::Kind::remote)
    throw InputError("links, and a delay of zero, take no Jacobian of their own");
  auto& all = edit_draft().callbacks.by_delayed;
  all.resize(std::max(all.size(), delay.index_ + 1));
  all[delay.index_] = filler(matrix, std::move(fill));
}

void Problem::set_time_derivative(Function derivative) {
  edit_draft().callbacks.by_time = viewing(std::move(derivative));
}

void Problem::request_ghosts() {
  require_dm(edit());
  edit().wants_ghosts = true;
}

void Problem::request_ghosts(Delay delay) {
  require_dm(edit());
  Lag& lag = lag_at(edit(), delay.index_);
  if (lag.kind == Lag::Kind::remote) throw InputError("links have no ghost points");
  lag.wants_ghosts = true;
  lag.smooths = false;  // Ghosts are for differences, which are stiff.
}

void Problem::set_dirichlet(std::vector<std::size_t> entries, Function values,
                            const std::vector<Delay>& reads) {
  for (const Delay delay : reads) {
    Lag& lag = lag_at(edit(), delay.index_);
    if (lag.is_slope)
      throw InputError("Dirichlet data cannot read a past slope, which would roughen it each time");
    lag.smooths = false;
  }
  require_entries(edit(), entries, "Dirichlet");
  edit().layout = edit().layout.with_dirichlet(entries);
  edit().dirichlet_varies = true;
  std::vector<double> data(entries.size());
  edit().constrain = [entries = std::move(entries), values = std::move(values),
                      data = std::move(data)](const StateData& state, std::span<double> u) mutable {
    values(state.view(), data);
    for (std::size_t i = 0; i < entries.size(); ++i) u[entries[i]] = data[i];
  };
}

void Problem::set_algebraic(std::vector<std::size_t> entries, const std::vector<Delay>& reads) {
  for (const Delay delay : reads) lag_at(edit(), delay.index_).smooths = false;
  require_entries(edit(), entries, "algebraic");
  edit_draft().algebraic = std::move(entries);
}

void Problem::set_history(std::function<void(double, std::span<double>)> history) {
  edit_draft().adopt_history = nullptr;
  draft_->vec_callbacks.history = nullptr;
  edit().history = std::move(history);
}

Delay Problem::add_slope(Delay delay) {
  Lag lag = lag_at(edit(), delay.index_);
  if (lag.is_slope)
    throw InputError("add_slope needs a delay of u, and this one is a slope already");
  if (lag.longest == 0) throw InputError("add_slope needs a delay that is not always zero");
  lag.read_slope();
  lag.wants_ghosts = false;
  lag.term = fmt::format("delay number {}", edit().delays.size() + 1);
  edit().reads_slopes = true;
  return add(std::move(lag));
}

void Problem::set_history_slope(std::function<void(double, std::span<double>)> slope) {
  edit().history_slope = std::move(slope);
}

void Problem::set_history_slope_by_entry(std::function<double(double, std::size_t)> slope) {
  edit().history_slope_at = [slope = std::move(slope)](auto entries, auto times, auto values) {
    for (std::size_t i = 0; i < entries.size(); ++i) values[i] = slope(times[i], entries[i]);
  };
}

void Problem::set_history_function(VecHistory history) {
  set_history(nullptr);
  draft_->vec_callbacks.history = std::move(history);
}

void Problem::set_constant_history(Vec u) {
  const auto values = std::make_shared<std::vector<double>>();
  edit().comm.together([&] {
    if (u == nullptr) throw InputError("the constant history is a null Vec");
    const Entries<const double> entries(u);
    values->assign(entries.values().begin(), entries.values().end());
    if (values->size() == edit().layout.size()) return;
    throw InputError(fmt::format("the constant history has {} entries on rank {}, where u has {}",
                                 values->size(), edit().comm.rank(), edit().layout.size()));
  });
  draft_->adopt_history = [values](System& system) {
    system.history = [values](double, std::span<double> out) {
      std::ranges::copy(*values, out.begin());
    };
    system.history_at = [values](auto entries, auto /*times*/, auto out) {
      for (std::size_t i = 0; i < entries.size(); ++i) out[i] = (*values)[entries[i]];
    };
    system.history_varies = false;
  };
}

void Problem::set_history_by_entry(std::function<double(double, std::size_t)> history) {
  edit_draft().adopt_history = nullptr;
  edit().history_at = [history = std::move(history)](auto entries, auto times, auto values) {
    for (std::size_t i = 0; i < entries.size(); ++i) values[i] = history(times[i], entries[i]);
  };
}

void Problem::set_initial(std::function<void(std::span<double>)> initial) {
  edit().initial = std::move(initial);
}

void Problem::set_start(double t) {
  require_finite(t, "the start");
  edit().start = t;
}

void Problem::add_break(double t) {
  require_finite(t, "a break");
  edit().jumps.push_back({t, 0});
}

std::optional<double> Problem::end() const { return draft_->system.end; }

void Problem::set_smooth_start() { edit().smooth_start = true; }

}  // namespace tarry
