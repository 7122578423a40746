#include "problem/callback_rhs.hpp"

#include <algorithm>
#include <array>
#include <memory>
#include <optional>
#include <utility>

#include "algebra/combine.hpp"
#include "algebra/matrix_product.hpp"
#include "core/petsc.hpp"
#include "delays/couplings.hpp"
#include "delays/frozen_history.hpp"
#include "delays/ghosts.hpp"
#include "delays/probing.hpp"
#include "problem/coloured_jacobian.hpp"
#include "problem/differences.hpp"
#include "state/lumped.hpp"
#include "system/faults.hpp"

namespace tarry {
namespace {

/// The pattern of a program's Jacobian is not known beforehand. This fits a five-point stencil.
constexpr double guessed_jacobian_states = 10;

/// It allocates what a derivative needs when that is first asked for.
class CallbackRhs final : public Rhs {
 public:
  CallbackRhs(Callbacks given, const System& system, Faults& faults)
      : given_(std::move(given)), system_(system), faults_(faults) {
    given_.by_delayed.resize(system.delays.size());
  }

  void evaluate(Part part, const StateData& state, std::span<double> out) override {
    call(part == Part::source ? given_.source : given_.g, state, out);
    spread_lumped(system_.layout, out);
    if (part == Part::whole && system_.linear.matrix)
      add_product(system_.linear.matrix(), state.present.owned, out);
    if (part != Part::source && given_.algebraic_part)
      add_product(given_.algebraic_part(), state.present.owned, out);
  }

  void jvp(const StateData& state, const StateData& direction, double time_scale,
           std::span<double> out) override {
    // Differences move only what has no derivative given.
    StateData rest = direction;
    for (std::size_t i = 0; i < rest.delayed.size(); ++i) {
      if (system_.delays[i].is_present()) rest.delayed[i] = direction.present;
      if (given_.by_delayed[i]) rest.delayed[i] = {};
    }
    if (!differences_) {
      differences_.emplace(system_, [this](const StateData& moved, std::span<double> g) {
        StateData held = moved;
        if (given_.by_time) held.t = present_time_;
        call_moved(given_.g, held, g);
      });
    }
    present_time_ = state.t;
    differences_->apply(state, rest, differences_->step_for(state, rest, time_scale), out);

    if (given_.by_time && direction.t != 0) {
      if (by_time_.data() == nullptr) by_time_ = Array(out.size());
      call(given_.by_time, state, by_time_);
      combine(std::array{Scaled{1, out.data()}, Scaled{direction.t, by_time_.data()}}, out.data(),
              out.size());
    }
    for (std::size_t i = 0; i < direction.delayed.size(); ++i) {
      if (given_.by_delayed[i])
        add_product(assembled(given_.by_delayed[i], state), direction.delayed[i].owned, out);
    }
    spread_lumped(system_.layout, out);
    if (system_.linear.matrix) add_product(system_.linear.matrix(), direction.present.owned, out);
    if (given_.algebraic_part) add_product(given_.algebraic_part(), direction.present.owned, out);
  }

  Mat jacobian(const StateData& state, std::span<const double> /*shares*/,
               double time_scale) override {
    const Owned<Mat> partial =
        as_aij_or_dense(given_.by_present_has_rows ? assembled(given_.by_present, state)
                                                   : coloured().at(state, time_scale));
    const bool is_first = !whole_;
    if (is_first) {
      check(MatDuplicate(partial.get(), MAT_COPY_VALUES, whole_.out()));
    } else {
      check(MatCopy(partial.get(), whole_.get(), SUBSET_NONZERO_PATTERN));
    }
    clear_lumped_rows(whole_.get());
    if (system_.linear.matrix) {
      check(MatAXPY(whole_.get(), 1, system_.linear.entries(),
                    is_first ? DIFFERENT_NONZERO_PATTERN : SUBSET_NONZERO_PATTERN));
    }
    if (given_.algebraic_part)
      check(MatAXPY(whole_.get(), 1, given_.algebraic_part(), SUBSET_NONZERO_PATTERN));
    if (system_.constrain) clear_dirichlet(whole_.get(), system_);
    return whole_.get();
  }

  Couplings linearise(FrozenHistory& frozen, ChainRule& chain, int panels) override {
    const StateData& state = frozen.state();
    Couplings sum = partial(state, std::nullopt, given_.by_present);
    for (const auto& matrix : {system_.linear.matrix, given_.algebraic_part}) {
      if (!matrix) continue;
      const Couplings linear = entries_of(matrix());
      sum.insert(sum.end(), linear.begin(), linear.end());
    }
    for (std::size_t i = 0; i < system_.delays.size(); ++i) {
      add_through_lag(partial(state, i, given_.by_delayed[i]), system_.delays[i], state,
                      frozen.past(), chain, panels, sum);
    }
    return sum;
  }

 private:
  /// What the callback throws is kept, since collective work may follow.
  void call(const System::Function& function, const StateData& state, std::span<double> out) {
    if (function) return faults_.guarded([&] { function(state, out); });
    std::ranges::fill(out, 0.0);
  }

  /// For a state whose owned values have moved. It gets ghost points of its own.
  void call_moved(const System::Function& function, StateData& state, std::span<double> out) {
    if (!ghosts_) ghosts_.emplace(system_);
    ghosts_->fill(state);
    std::ranges::fill(out, 0.0);
    call(function, state, out);
    ++faults_.evaluations;
  }

  /// The Krylov iteration supplies them, as it does other terms between distant points.
  void clear_lumped_rows(Mat matrix) const {
    const StateLayout& layout = system_.layout;
    if (layout.lumped().empty()) return;
    Array kept(layout.size());
    layout.for_each([&](std::size_t entry, std::size_t unknown) {
      kept[entry] = layout.is_lumped(unknown) ? 0 : 1;
    });
    ArrayVec rows(system_.comm, kept.size());
    check(MatDiagonalScale(matrix, rows.on(kept.data()), nullptr));
  }

  void add_product(Mat matrix, std::span<const double> u, std::span<double> sum) {
    if (!product_) product_.emplace(system_.comm, system_.layout.size());
    product_->add(1, matrix, u, sum);
  }

  /// A failure on one rank would leave the matrix unassembled, so all ranks throw it at once.
  [[nodiscard]] Mat assembled(const Callbacks::Matrix& fill, const StateData& state) const {
    Mat matrix = nullptr;
    system_.comm.together([&] { matrix = fill(state); });
    check(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
    check(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
    return matrix;
  }

  ColouredJacobian& coloured() {
    if (coloured_) return *coloured_;
    return coloured_.emplace(system_, [this](StateData moved, std::span<double> g) {
      for (std::size_t i = 0; i < moved.delayed.size(); ++i) {
        if (system_.delays[i].is_present()) moved.delayed[i] = moved.present;
      }
      call_moved(given_.g, moved, g);
    });
  }

  /// The derivative of g by the value of a lag, or by the present; at Dirichlet entries, that of
  /// their data.
  Couplings partial(const StateData& state, std::optional<std::size_t> lag,
                    const Callbacks::Matrix& given) {
    if (!given || !system_.layout.lumped().empty()) return differenced(given_.g, state, lag);
    Couplings entries = entries_of(assembled(given, state));
    const std::vector<double> mass = system_.layout.free_diagonal();
    std::erase_if(entries, [&](const Coupling& entry) { return mass[entry.row] == 0; });
    // A program's Jacobian knows neither the Dirichlet data nor what A makes of it.
    const Couplings boundary = differenced(given_.source, state, lag);
    entries.insert(entries.end(), boundary.begin(), boundary.end());
    return entries;
  }

  Couplings differenced(const System::Function& function, const StateData& state,
                        std::optional<std::size_t> lag) {
    const std::vector<std::size_t> copies = lumped_copies(system_.layout);
    Differences differences(system_, [&](StateData moved, std::span<double> out) {
      call_moved(function, moved, out);
      for (const std::size_t copy : copies) out[copy] = 0;
      if (system_.constrain) call(system_.constrain, moved, out);
    });
    StateData direction{.present = {}, .delayed = {}};
    direction.delayed.resize(state.delayed.size());
    std::span<const double>& rates = (lag ? direction.delayed[*lag] : direction.present).owned;
    // All columns share one step, so that the differences are one linear map.
    Array sample((lag ? state.delayed[*lag] : state.present).owned.size());
    for (std::size_t i = 0; i < sample.size(); ++i)
      sample[i] = scattered(static_cast<std::int64_t>(i));
    rates = sample;
    const double step = differences.step_for(state, direction, 0);
    const auto apply = [&](std::span<const double> in, std::span<double> out) {
      rates = in;
      differences.apply(state, direction, step, out);
    };
    return find_entries(system_.comm, {sample.size(), system_.layout.size(), apply, false});
  }

  Callbacks given_;
  const System& system_;
  Faults& faults_;
  std::optional<MatrixProduct> product_;
  std::optional<StateGhosts> ghosts_;
  std::optional<Differences> differences_;
  double present_time_ = 0;  ///< of the product under way
  Array by_time_;
  std::optional<ColouredJacobian> coloured_;
  Owned<Mat> whole_;
};

}  // namespace

void clear_dirichlet(Mat matrix, const System& system) {
  const std::vector<double> mass = system.layout.free_diagonal();
  ArrayVec rows(system.comm, mass.size());
  ArrayVec columns(system.comm, mass.size());
  check(MatDiagonalScale(matrix, rows.on(mass.data()), columns.on(mass.data())));
}

RhsFactory callback_rhs(Callbacks callbacks, std::span<const Lag> delays) {
  const bool is_exact =
      callbacks.by_present_has_rows && std::ranges::none_of(delays, &Lag::is_present);
  return {.make =
              [callbacks = std::move(callbacks)](const System& system, Faults& faults) {
                return std::make_unique<CallbackRhs>(callbacks, system, faults);
              },
          .jacobian_is_exact = is_exact,
          .jacobian_states = guessed_jacobian_states};
}

}  // namespace tarry
