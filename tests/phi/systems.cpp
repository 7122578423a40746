#include "phi/systems.hpp"

#include <algorithm>
#include <cmath>
#include <random>

#include "core/options.hpp"
#include "core/petsc.hpp"

namespace tarry::test {

Comm world() { return Comm(MPI_COMM_WORLD); }

std::vector<Width> widths() {
  if (native_width() == Width::narrow) return {Width::narrow};
  return {Width::narrow, Width::wide};
}

LinearSystem matrix_system(Rows matrix, int idle) {
  LinearSystem system;
  const std::size_t n = matrix.size();
  idle = std::min(idle, world().size() - 1);
  const int busy = world().size() - idle;
  const int place = world().rank() - idle;
  if (place >= 0) {
    for (std::size_t i = n * place / busy; i < n * (place + 1) / busy; ++i)
      system.owned.push_back(i);
  }
  const auto rows = static_cast<PetscInt>(system.owned.size());
  const auto mat = std::make_shared<Owned<Mat>>();
  check(MatCreateAIJ(MPI_COMM_WORLD, rows, rows, PETSC_DETERMINE, PETSC_DETERMINE, 40, nullptr, 40,
                     nullptr, mat->out()));
  for (const std::size_t i : system.owned) {
    for (const auto& [j, value] : matrix[i]) {
      check(MatSetValue(mat->get(), i, j, static_cast<double>(value), INSERT_VALUES));
    }
  }
  check(MatAssemblyBegin(mat->get(), MAT_FINAL_ASSEMBLY));
  check(MatAssemblyEnd(mat->get(), MAT_FINAL_ASSEMBLY));
  system.matrix = std::move(matrix);
  system.fixed.resize(n);
  system.linear.local_size = system.owned.size();
  system.linear.matrix = [mat] { return mat->get(); };
  return system;
}

Layout grid(const Cells& cells) {
  Layout layout;
  layout.dimension = static_cast<int>(cells.size());
  for (int axis = 0; axis < layout.dimension; ++axis) {
    layout.periodic[axis] = cells[axis] < 0;
    layout.points[axis] = cells[axis] < 0 ? -cells[axis] : cells[axis] + 1;
    layout.spacing[axis] = 0.2 + 0.05 * axis;
    layout.length[axis] = layout.spacing[axis] * static_cast<double>(layout.cells(axis));
  }
  layout.count = layout.points;
  return layout;
}

LinearSystem box_system(BoxStructure structure, const std::vector<int>& cuts) {
  Layout& layout = structure.layout;
  for (int low = 0, high = world().size(), turn = 0; high - low > 1; ++turn) {
    const int cut = cuts[turn % cuts.size()];
    const int axis = std::max(cut, 0);
    const int middle = (low + high) / 2;
    const std::int64_t lower = cut < 0 ? 0 : layout.count[axis] * (middle - low) / (high - low);
    if (world().rank() < middle) {
      high = middle;
      layout.count[axis] = lower;
    } else {
      low = middle;
      layout.first[axis] += lower;
      layout.count[axis] -= lower;
    }
  }
  if (layout.local_points() == 0) layout.first = layout.count = {};

  LinearSystem system{stencil_matrix(structure), dirichlet_entries(structure), {}};
  for (std::size_t i = 0; i < system.matrix.size(); ++i) {
    auto digits = static_cast<std::int64_t>(i / structure.unknowns.size());
    bool inside = true;
    for (int axis = 0; axis < 3; digits /= layout.points[axis++]) {
      const std::int64_t offset = digits % layout.points[axis] - layout.first[axis];
      inside = inside && offset >= 0 && offset < layout.count[axis];
    }
    if (inside) system.owned.push_back(i);
  }
  system.linear.local_size = system.owned.size();
  system.linear.structure = std::move(structure);
  return system;
}

Unknown diffusing(int dimension, const Ends& ends) {
  Unknown unknown{{ends, ends, ends}, {{0.3, {}}}};
  for (int axis = 0; axis < dimension; ++axis) {
    unknown.terms.push_back({1.0 - 0.3 * axis, {}});
    unknown.terms.back().power[axis] = 1;
  }
  return unknown;
}

Rows drift(std::size_t n, double diffusion, double speed, double growth, bool ring) {
  Rows matrix(n);
  for (std::size_t i = 0; i < n; ++i) {
    matrix[i][i] = growth - 2 * diffusion;
    if (ring || i > 0) matrix[i][(i + n - 1) % n] += diffusion + speed / 2;
    if (ring || i + 1 < n) matrix[i][(i + 1) % n] += diffusion - speed / 2;
  }
  return matrix;
}

std::unique_ptr<PhiEngine> engine_for(const LinearSystem& system, const std::string& settings) {
  Options options;
  if (!system.linear.structure && system.linear.matrix) options.insert("-phi_type krylov");
  options.insert(settings);
  return make_engine(choose_engine(system.linear, options), system.linear, options);
}

Values noise(std::size_t n, unsigned seed, double size) {
  std::mt19937 random(seed);
  Values values(n);
  for (double& value : values) value = size * std::uniform_real_distribution(-1.0, 1.0)(random);
  return values;
}

Call rough_call(const LinearSystem& system, double h, double tolerance, double size) {
  const std::size_t n = system.matrix.size();
  Call call{h, tolerance, Call::Out::apart, {}, {}, noise(n, 1, size)};
  call.add({1}, noise(n, 2, size));
  call.add({0, 1, -2, 3, 0, 10}, noise(n, 3, size));
  call.add({0, 0, 1, 0, -5, 0, 20, -30, 40, 50}, noise(n, 4, size));
  return call;
}

Values modes_of(PhiEngine& engine, const LinearSystem& system, const Values& whole) {
  Values state;
  for (const std::size_t i : system.owned) state.push_back(system.fixed[i] ? NAN : whole[i]);
  Values modes(engine.size(), NAN);
  engine.to_modes(state, modes);
  return modes;
}

Values outcome(PhiEngine& engine, const LinearSystem& system, const Call& call) {
  std::vector<Values> modes;
  std::vector<PhiTerm> terms = call.terms;
  for (std::size_t t = 0; t < terms.size(); ++t) {
    terms[t].modes = modes.emplace_back(modes_of(engine, system, call.states[t])).data();
  }
  Values base = call.base.empty() ? Values() : modes_of(engine, system, call.base);
  Values apart(engine.size(), NAN);
  Values& out = call.out == Call::Out::apart  ? apart
                : call.out == Call::Out::base ? base
                                              : modes[0];
  engine.apply(call.h, terms, call.base.empty() ? nullptr : base.data(), out, call.tolerance);
  Values state(system.owned.size(), NAN);
  engine.to_state(out, state);
  return state;
}

Values expected(const LinearSystem& system, const Call& call) {
  Values exact = exact_combination(system.matrix, call.h, call.terms);
  for (std::size_t i = 0; i < call.base.size(); ++i) exact[i] += call.base[i];
  return exact;
}

double error(PhiEngine& engine, const LinearSystem& system, const Call& call, const Values& exact,
             double unit) {
  return error(system, outcome(engine, system, call), exact, unit);
}

double error(const LinearSystem& system, const Values& state, const Values& exact, double unit) {
  double squares = 0;
  for (std::size_t k = 0; k < state.size(); ++k) {
    const std::size_t i = system.owned[k];
    // A Dirichlet entry may hold anything that is finite.
    squares += std::pow(system.fixed[i] ? 0 * state[k] : (state[k] - exact[i]) / unit, 2);
  }
  return std::sqrt(world().sum(squares) / static_cast<double>(exact.size()));
}

double error(const LinearSystem& system, const Call& call, const std::string& settings) {
  return error(*engine_for(system, settings), system, call, expected(system, call));
}

int counted(const PhiEngine& engine, const std::string& what) {
  const std::string text = engine.describe();
  return std::stoi(text.substr(text.rfind(' ', text.find(" " + what) - 1)));
}

}  // namespace tarry::test
