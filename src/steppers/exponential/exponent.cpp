#include "steppers/exponential/exponent.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "core/memory.hpp"
#include "core/petsc.hpp"
#include "phi/balanced_engine.hpp"
#include "phi/transform/transform_engine.hpp"
#include "steppers/implicit/jacobian_shell.hpp"

namespace tarry {
namespace {

double typical_step(const StepperSetup& setup) {
  const auto given = setup.options.take({"-ts_dt", "-ts_time_step"});
  if (given && !setup.adaptive) return given->positive();
  const System& system = setup.system;
  return phi::likely_step(system.end.value_or(system.start) - system.start, system.longest_lag());
}

EngineChoice choice_for(const StandIn& stand_in, const phi::Spread& spread, Options& options) {
  return {"transform", "a constant diffusion stands in for the one that varies",
          phi::fit_transform(stand_in.linear(), spread, options).work_states,
          /*has_own_modes=*/true};
}

}  // namespace

struct Exponent::Products {
  Products(Mat assembled, Step& step) : shell(assembled, step, guard, 1) {}

  CallbackGuard guard;
  JacobianShell shell;
};

Exponent::Exponent(const StepperSetup& setup, Kind kind)
    : kind_(kind),
      options_(setup.options),
      operator_{setup.system.comm, setup.system.layout.size(), {}, {}, {}} {
  if (kind != Kind::zero) operator_ = setup.system.linear;
  operator_.geometry = setup.system.geometry();
  operator_.typical_step = typical_step(setup);
  if (kind == Kind::jacobian) {
    operator_.structure.reset();
    operator_.changes = true;
    operator_.matrix = [this] { return jacobian_; };
    operator_.copy_entries = nullptr;
    operator_.is_dense_shell = setup.system.rhs.jacobian_is_twin;
    operator_.obstacle = "the method works on the Jacobian, which changes from step to step";
    operator_.matrix_states = setup.system.rhs.jacobian_states;
  }
  spread_ = setup.system.spread();
  choice_ = kind == Kind::zero ? engine_for_zero() : choose_engine(operator_, spread_, options_);
  first_choice_ = choice_;
  // Where a stand-in takes short steps, only another method can help.
  if (kind != Kind::linear || !setup.may_switch || !setup.system.varying_diffusion) return;
  stand_in_ = std::make_unique<StandIn>(*setup.system.varying_diffusion, operator_);
  takes_stand_in_ = true;
  use_ = Use::stand_in;
  choice_ = choice_for(*stand_in_, spread_, options_);
}

Exponent::~Exponent() = default;

std::string Exponent::describe() const {
  if (kind_ == Kind::zero) return "";
  return fmt::format("phi engine: {}, because {}{}{}", choice_.name, choice_.reason,
                     engine_ ? "\n  " : "", engine_ ? engine_->describe() : "");
}

bool Exponent::has_transform() const { return stand_in_ || transforms_operator(); }

bool Exponent::transforms_operator() const {
  return first_choice_.has_own_modes && operator_.structure &&
         operator_.structure->layout.dimension > 0;
}

void Exponent::drop_engine() {
  earlier_work_ = work();
  engine_.reset();
}

void Exponent::reconsider(Step& step) {
  takes_stand_in_ = stand_in_ && !step.has_fertile_ground() && stand_in_->begin(step) &&
                    phi::fit_transform(stand_in_->linear(), spread_, options_).verdict ==
                        phi::Fit::Verdict::suited;
  if (engine_ && use_ == Use::stand_in) engine_->update();
}

bool Exponent::transfer_stand_in(const Archive& archive) {
  if (archive.is_reading()) takes_stand_in_ = archive.has("spread");
  if (!takes_stand_in_) return true;
  if (stand_in_) stand_in_->transfer(archive);
  return stand_in_ != nullptr;
}

bool Exponent::follow(Step& step) {
  const bool needs_local = step.has_fertile_ground() && transforms_operator();
  const Use use = takes_stand_in_ ? Use::stand_in
                  : needs_local   ? Use::local_engine
                                  : Use::first_choice;
  const bool changes = std::exchange(use_, use) != use;
  if (changes) {
    drop_engine();
    choice_ = takes_stand_in_ ? choice_for(*stand_in_, spread_, options_)
              : needs_local   ? choose_local_engine(operator_, spread_, options_)
                              : first_choice_;
    require_memory(comm(),
                   choice_.work_states * sizeof(double) *
                       static_cast<double>(step.system().layout.global_size()),
                   "the engine " + choice_.name, "use fewer cells or more nodes");
  }
  // A transform works on each unknown alone.
  const auto units =
      step.is_adaptive() && !has_own_modes() ? step.norm().balance() : std::span<const double>();
  if (!std::ranges::equal(units, units_)) {
    drop_engine();
    units_.assign(units.begin(), units.end());
    balance_.reset();
    if (!units.empty()) balance_ = step.norm().balance_by(units);
  }
  return changes;
}

PhiEngine& Exponent::engine() {
  if (engine_) return *engine_;
  const Operator& linear = use_ == Use::stand_in ? stand_in_->linear() : operator_;
  engine_ = balance_ ? make_balanced_engine(choice_, linear, options_, std::move(*balance_))
                     : make_engine(choice_, linear, options_);
  balance_.reset();
  return *engine_;
}

void Exponent::transfer(const Archive& archive) {
  if (archive.matches("engine/name", choice_.name)) engine().transfer(archive.part("engine"));
}

/// Any engine on any ranks can read them as states. But a transform rounds, and that could tip a
/// choice of order, so they are stored as they are too.
void Exponent::transfer_modes(const Archive& archive, const Archive::Arrays& modes,
                              std::span<double> scratch) {
  bool were_transformed = has_own_modes();
  archive.value("are_transformed", were_transformed);
  if (!has_own_modes()) return archive.states("states", modes);

  std::vector<Array> states;
  for (const std::span<double> vector : modes) {
    states.emplace_back(scratch.size());
    if (!archive.is_reading()) engine().to_state(vector, states.back());
  }
  archive.states("states", {states.begin(), states.end()});
  const bool has_modes = were_transformed && archive.shares("own", modes);
  for (std::size_t i = 0; archive.is_reading() && i < modes.size(); ++i) {
    // Their layout may depend on the processor as well.
    if (has_modes) engine().to_state(modes[i], scratch);
    if (!has_modes || comm().any(!std::ranges::equal(scratch, states[i])))
      engine().to_modes(states[i], modes[i]);
  }
}

void Exponent::remainder(Step& step, double t, std::span<const double> u, std::span<double> out) {
  const bool is_g = kind_ == Kind::linear && use_ != Use::stand_in;
  is_g ? step.nonlinear_term(t, u, out) : step.rate(t, u, out);
  if (kind_ == Kind::jacobian) add_product(-1, u, out);
}

void Exponent::linearise(Step& step) {
  jacobian_ = step.jacobian(step.t(), step.u());
  if (operator_.is_dense_shell) {
    if (!products_) products_ = std::make_unique<Products>(jacobian_, step);
    products_->shell.set(0, step.t(), step.u());
    jacobian_ = products_->shell.get();
  }
  if (engine_) engine_->update();
}

void Exponent::add_product(double factor, std::span<const double> u, std::span<double> sum) {
  if (!product_) product_ = std::make_unique<MatrixProduct>(operator_.comm, operator_.local_size);
  product_->add(factor, jacobian_, u, sum);
}

PhiTerm integrated(const Coefficients& polynomial, const double* modes, double h, double steps) {
  // The integral of exp((s - r)L) r^j over [0, s] is j! s^(j+1) phi_{j+1}(sL).
  PhiTerm term{.modes = modes};
  double factor = h * steps;
  for (int j = 0; j < max_phi; ++j) {
    term.weights[j + 1] = factor * polynomial[j];
    factor *= (j + 1) * steps;
  }
  return term;
}

}  // namespace tarry
