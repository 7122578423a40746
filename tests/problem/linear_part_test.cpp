#include <gtest/gtest.h>
#include <petscao.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <numbers>
#include <string>
#include <utility>
#include <vector>

#include <tarry/tarry.hpp>

#include "problem/grids.hpp"
#include "support/thrown.hpp"
#include "support/worse.hpp"
#include "system/system.hpp"

namespace tarry {
namespace {

constexpr auto wraps = LinearPart::Side::periodic;
constexpr auto fixed = LinearPart::Side::dirichlet;
constexpr auto mirror = LinearPart::Side::neumann;

enum class Given { description, matrix, both };

/// u' = A u - u(t - 1) / 2 from a rough history, with Dirichlet data that drift. The reference
/// holds the whole grid on each rank, and has entries of its own.
struct BoxCase {
  BoxCase(std::vector<PetscInt> sizes, LinearPart linear, std::size_t cut = 0)
      : points(std::move(sizes)), part(std::move(linear)), block(part.components.size()) {
    const auto& sides = part.components[0].sides;
    dm = test::uneven_dmda(points, {sides[0] == wraps, sides[2] == wraps, sides[4] == wraps},
                           static_cast<PetscInt>(block), cut);
    own = test::natural_numbers(dm.get());
    std::size_t size = block;
    for (const PetscInt count : points) size *= count;
    is_fixed.resize(size);
    for (std::size_t c = 0; c < block; ++c)
      add({c, c, -part.components[c].decay, part.components[c].diffusion});
    for (const LinearPart::Coupling& term : part.couplings) add(term);
  }

  void add(const LinearPart::Coupling& term) {
    const LinearPart::Component& read = part.components[term.column];
    for (std::size_t row = term.row; row < is_fixed.size(); row += block) {
      const std::size_t centre = row - term.row + term.column;
      entries[{row, centre}] += term.rate;
      std::size_t stride = block;
      for (std::size_t axis = 0; axis < points.size(); stride *= points[axis++]) {
        const std::size_t last = points[axis] - 1;
        const std::size_t i = row / stride % points[axis];
        const bool is_ring = read.sides[2 * axis] == wraps;
        const double h = part.spacing[axis];
        const double w = term.diffusion[axis] / h / h;
        const std::size_t line = centre - i * stride;
        entries[{row, centre}] -= 2 * w;
        entries[{row, line + stride * (i > 0 ? i - 1 : is_ring ? last : 1)}] += w;
        entries[{row, line + stride * (i < last ? i + 1 : is_ring ? 0 : last - 1)}] += w;
        if (i != 0 && i != last) continue;
        const std::size_t side = 2 * axis + i / last;
        entries[{row, centre}] += 2 * h * read.robin[side] * w;
        if (part.components[term.row].sides[side] == fixed) is_fixed[row] = true;
      }
    }
  }

  static double rough(std::size_t n) { return 2 + std::sin(static_cast<double>(n * n % 101)); }

  [[nodiscard]] Owned<Mat> matrix() const {
    Owned<Mat> made;
    const auto size = static_cast<PetscInt>(own.size());
    check(MatCreateAIJ(MPI_COMM_WORLD, size, size, PETSC_DETERMINE, PETSC_DETERMINE, 16, nullptr,
                       16, nullptr, made.out()));
    AO order = nullptr;
    check(DMDAGetAO(dm.get(), &order));
    for (const auto& [place, value] : entries) {
      if (!std::ranges::binary_search(own, place.first)) continue;
      std::array pair{static_cast<PetscInt>(place.first), static_cast<PetscInt>(place.second)};
      check(AOApplicationToPetsc(order, 2, pair.data()));
      check(MatSetValue(made.get(), pair[0], pair[1], value, INSERT_VALUES));
    }
    check(MatAssemblyBegin(made.get(), MAT_FINAL_ASSEMBLY));
    check(MatAssemblyEnd(made.get(), MAT_FINAL_ASSEMBLY));
    return made;
  }

  [[nodiscard]] Problem problem(Given given) const {
    Problem made(dm.get());
    if (given != Given::matrix) made.describe_linear(part);
    if (given != Given::description)
      made.set_linear(other_type ? other_type.get() : matrix().get());
    const Delay lag = made.add_delay(1);
    made.set_rhs([lag](const State& state, std::span<double> g) {
      std::ranges::transform(state.delayed(lag), g.begin(), [](double past) { return -past / 2; });
    });
    made.set_history(
        [this](double, std::span<double> u) { std::ranges::transform(own, u.begin(), rough); });
    std::vector<std::size_t> held;
    for (std::size_t i = 0; i < own.size(); ++i) {
      if (is_fixed[own[i]]) held.push_back(i);
    }
    if (std::ranges::count(is_fixed, true) == 0) return made;
    made.set_dirichlet(held, [this, held](const State& state, std::span<double> values) {
      for (std::size_t i = 0; i < held.size(); ++i) values[i] = rough(own[held[i]]) + state.t();
    });
    return made;
  }

  /// By the Taylor series, since all is linear in u and t.
  [[nodiscard]] std::vector<double> reference(double t) const {
    std::vector<double> term(is_fixed.size());
    for (std::size_t n = 0; n < term.size(); ++n) term[n] = rough(n);
    std::vector<double> sum = term;
    for (int k = 1; k < 40; ++k) {
      std::vector<double> next(term.size());
      for (const auto& [place, value] : entries) next[place.first] += value * term[place.second];
      for (std::size_t n = 0; n < term.size(); ++n) {
        if (k == 1) next[n] -= rough(n) / 2;
        if (is_fixed[n]) next[n] = k == 1 ? 1 : 0;
        sum[n] += term[n] = next[n] * t / k;
      }
    }
    return sum;
  }

  [[nodiscard]] double error(Given given, const std::string& options) const {
    constexpr double end = 0.4;
    Solver solver(problem(given));
    solver.set_options(options);
    solver.advance_to(end);
    const std::vector<double> truth = reference(end);
    const Entries<const double> u(solver.solution());
    double worst = 0;
    for (std::size_t i = 0; i < own.size(); ++i)
      worst = test::worse(worst, std::abs(u.values()[i] - truth[own[i]]));
    return worst;
  }

  std::vector<PetscInt> points;
  LinearPart part;
  std::size_t block;
  Owned<DM> dm;
  std::vector<std::size_t> own;
  std::vector<bool> is_fixed;
  std::map<std::pair<std::size_t, std::size_t>, double> entries;
  Owned<Mat> other_type;  ///< if set, it is given in place of `matrix`
};

LinearPart one_field(std::array<LinearPart::Side, 6> sides, std::array<double, 6> robin = {}) {
  return {{0.3, 0.7, 0.45}, {{{0.2, 0.9, 0.1}, 0.6, sides, robin}}};
}

LinearPart two_fields(std::array<LinearPart::Side, 6> first, std::array<LinearPart::Side, 6> second,
                      std::vector<LinearPart::Coupling> couplings = {}) {
  LinearPart part = one_field(first);
  part.components.push_back({{0.05, 0, 0.3}, 0, second});
  part.couplings = std::move(couplings);
  return part;
}

/// g is linear in t, so these steps are exact.
const char* const exact_steps = "-ts_type expadams -ts_order 3 -ts_dt 0.1";

void expect_transform(const BoxCase& box) {
  for (const Given given : {Given::description, Given::matrix}) {
    EXPECT_LT(box.error(given, exact_steps + std::string(" -phi_type transform")), 1e-11)
        << static_cast<int>(given);
  }
  EXPECT_TRUE(System::of(box.problem(Given::both)).linear.structure);
}

TEST(LinearPart, TheTransformSolvesALineWithEachKindOfSide) {
  expect_transform({{8}, one_field({wraps, wraps})});
  expect_transform({{7}, one_field({fixed, fixed})});
  expect_transform({{9}, one_field({mirror, mirror})});
  expect_transform({{6}, one_field({fixed, mirror})});
  expect_transform({{7}, one_field({mirror, mirror}, {-0.8, 0.3})});
}

TEST(LinearPart, TheTransformSolvesBoxesOnAnyDivision) {
  expect_transform({{7, 6}, two_fields({mirror, fixed, wraps, wraps}, {fixed, mirror}), 1});
  expect_transform({{6, 7, 6}, one_field({wraps, wraps, fixed, mirror, mirror, mirror}), 2});
  const std::array sides{fixed, fixed, mirror, mirror, wraps, wraps};
  expect_transform({{6, 7}, two_fields(sides, sides, {{0, 1, 0.7}, {1, 0, -1, {0.02, 0.1}}})});
}

TEST(LinearPart, AMatrixOfAnotherTypeIsRecognised) {
  BoxCase box({7}, one_field({mirror, fixed}));
  const Owned<Mat> aij = box.matrix();
  for (MatType type : {MATBAIJ, MATDENSE}) {
    check(MatConvert(aij.get(), type, MAT_INITIAL_MATRIX, box.other_type.out()));
    expect_transform(box);
  }
  const auto size = static_cast<PetscInt>(box.own.size());
  check(MatCreateShell(MPI_COMM_WORLD, size, size, 7, 7, aij.get(), box.other_type.out()));
  const auto multiply = +[](Mat shell, Vec in, Vec out) {
    Mat inner = nullptr;
    check(MatShellGetContext(shell, static_cast<void*>(&inner)));
    return MatMult(inner, in, out);
  };
  check(MatShellSetOperation(box.other_type.get(), MATOP_MULT,
                             AnyFunction{reinterpret_cast<void (*)()>(multiply)}));
  expect_transform(box);
}

TEST(LinearPart, TheSmallestGridsAreSolved) {
  const BoxCase three({3, 3}, one_field({fixed, fixed, wraps, wraps}));
  EXPECT_LT(three.error(Given::description, exact_steps + std::string(" -phi_type transform")),
            1e-11);
  const BoxCase two({5, 2}, one_field({mirror, fixed, wraps, wraps}));
  EXPECT_LT(two.error(Given::description, exact_steps), 1e-9);
}

TEST(LinearPart, ImplicitMethodsGetItsMatrix) {
  const std::array sides{fixed, mirror, wraps, wraps, mirror, mirror};
  LinearPart part = two_fields(sides, sides, {{1, 0, 0.5, {0.01, 0.02, 0.03}}});
  part.components[0].robin[5] = -2;
  const BoxCase box({4, 3, 3}, part, 1);
  EXPECT_LT(box.error(Given::description, "-ts_type vbdf -ts_rtol 1e-7"), 1e-5);
}

TEST(LinearPart, AnotherEngineServesWhereTheTransformCannot) {
  const BoxCase unlike({9}, two_fields({fixed, fixed}, {mirror, mirror}, {{1, 0, 0.7}}));
  BoxCase pinned({6, 6}, one_field({mirror, mirror, wraps, wraps}));
  pinned.is_fixed[15] = true;
  for (const Given given : {Given::description, Given::matrix}) {
    EXPECT_TRUE(test::holds(System::of(unlike.problem(given)).linear.obstacle, "sides differ"));
    EXPECT_LT(unlike.error(given, exact_steps), 1e-8);
    EXPECT_TRUE(test::holds(System::of(pinned.problem(given)).linear.obstacle, "whole sides"));
    EXPECT_LT(pinned.error(given, exact_steps), 1e-8);
  }
}

TEST(LinearPart, OneEntryThatDiffersIsNoticed) {
  BoxCase box({7, 6}, two_fields({wraps, wraps}, {wraps, wraps}));
  const auto entries = box.entries;
  // A slight change at the point (5, 4), and a coupling there that other units could make large.
  for (const auto& [column, change] : {std::pair(66U, 1e-11), std::pair(1U, 1e-30)}) {
    box.entries = entries;
    box.entries[{66, column}] += change;
    EXPECT_FALSE(System::of(box.problem(Given::matrix)).linear.structure);
    EXPECT_TRUE(test::holds(test::thrown<InputError>([&] { Solver(box.problem(Given::both)); }),
                            "component 0 at point (5, 4) reads"));
  }
}

TEST(LinearPart, AMatrixMayOmitTheColumnsOfSidesOnlyIfTheyHoldZero) {
  BoxCase box({7}, one_field({fixed, fixed}));
  box.entries[{1, 0}] = 0;
  EXPECT_THROW(Solver(box.problem(Given::both)), InputError);
  EXPECT_LT(box.error(Given::matrix, exact_steps + std::string(" -phi_type transform")), 1e-11);
  Problem problem(box.dm.get());
  problem.describe_linear(box.part);
  problem.set_linear(box.matrix().get());
  problem.set_initial([](std::span<double> u) { std::ranges::fill(u, 1.0); });
  EXPECT_TRUE(System::of(problem).linear.structure);
}

TEST(LinearPart, ASineDecaysAtItsExactRateBetweenSidesThatHoldZero) {
  constexpr double h = 1.0 / 16;
  constexpr double rate = -0.7;
  const Owned<DM> dm = test::uneven_dmda({17}, {}, 1);
  const std::vector<std::size_t> own = test::natural_numbers(dm.get());
  const auto exact = [&](double t, std::size_t i) {
    return std::exp(rate * t) * std::sin(std::numbers::pi * h * static_cast<double>(own[i]));
  };
  const double eigenvalue = -std::pow(2 * std::sin(std::numbers::pi * h / 2) / h, 2);
  Problem problem(dm.get());
  problem.describe_linear({{h}, {{{1}, 0, {fixed, fixed}}}});
  const Delay lag = problem.add_delay(0.5);
  problem.set_rhs([&](const State& state, std::span<double> g) {
    for (std::size_t i = 0; i < g.size(); ++i)
      g[i] =
          (rate - eigenvalue) * std::exp(rate / 2) * state.delayed(lag)[i] + (own[i] == 16 ? 1 : 0);
  });
  problem.set_history_by_entry(exact);
  Solver solver(problem);
  solver.set_options("-ts_rtol 1e-9");
  solver.advance_to(1.5);
  const Entries<const double> u(solver.solution());
  for (std::size_t i = 0; i < own.size(); ++i) EXPECT_NEAR(u.values()[i], exact(1.5, i), 1e-8);
}

TEST(LinearPart, OneThatDoesNotFitIsRefused) {
  const Owned<DM> dm = test::uneven_dmda({6, 6}, {true, false}, 1);
  Problem problem(dm.get());
  const auto refusal = [&](const LinearPart& part) {
    return test::thrown<InputError>([&] { problem.describe_linear(part); });
  };
  const LinearPart good = one_field({wraps, wraps, fixed, mirror});
  EXPECT_TRUE(test::holds(refusal({}), "the DMDA has 1 components"));
  EXPECT_TRUE(test::holds(refusal(one_field({})), "low y side of component 0"));
  EXPECT_TRUE(test::holds(refusal(one_field({wraps, fixed})), "must be periodic"));
  EXPECT_TRUE(test::holds(refusal(one_field(good.components[0].sides, {0, 0, 1})), "Robin"));
  EXPECT_TRUE(test::holds(refusal({{1}, good.components}), "spacing above zero along y"));
  EXPECT_TRUE(test::holds(refusal({{1, 1}, good.components, {{0, 1}}}), "components 0 and 1"));
  EXPECT_TRUE(test::holds(refusal({{1, 1}, good.components, {{0, 0, std::nan("")}}}), "nan"));
  problem = Problem(MPI_COMM_WORLD, 1);
  EXPECT_TRUE(test::holds(refusal(good), "DMDA"));
}

}  // namespace
}  // namespace tarry
