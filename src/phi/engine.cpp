#include "phi/engine.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <vector>

#include <tarry/error.hpp>
#include <tarry/options.hpp>

#include "algebra/combine.hpp"
#include "algebra/operator.hpp"
#include "core/options.hpp"
#include "core/text.hpp"
#include "phi/krylov/krylov_engine.hpp"
#include "phi/matrix/matrix_engine.hpp"
#include "phi/traffic.hpp"
#include "phi/transform/transform_engine.hpp"

namespace tarry {
namespace {

struct EngineType {
  std::string_view name;
  phi::Fit (*fit)(const Operator&, const phi::Spread&, Options&);
  std::unique_ptr<PhiEngine> (*make)(const Operator&, Options&);
  bool has_own_modes = false;

  [[nodiscard]] EngineChoice chosen(std::string reason, double work_states) const {
    return {std::string(name), std::move(reason), work_states, has_own_modes};
  }
};

/// In order of preference. Krylov suits every operator, so those after it must be asked for.
constexpr std::array engine_types{
    EngineType{"transform", phi::fit_transform, phi::make_transform, true},
    EngineType{"dense", phi::fit_dense, phi::make_dense},
    EngineType{"contour", phi::fit_contour, phi::make_contour},
    EngineType{"chebyshev", phi::fit_chebyshev, phi::make_chebyshev},
    EngineType{"krylov", phi::fit_krylov, phi::make_krylov},
    EngineType{"shiftinvert", phi::fit_shift_invert, phi::make_shift_invert},
    EngineType{"mfn", phi::fit_mfn, phi::make_mfn},
};

/// The engine that `setting` names, or null for "auto".
const EngineType* named_engine(const Setting& setting) {
  const std::size_t index = setting.choice(engine_names());
  return index == 0 ? nullptr : &engine_types[index - 1];
}

EngineChoice first_suited(std::span<const EngineType> types, const Operator& linear,
                          const phi::Spread& spread, Options& options, std::string objection) {
  for (const EngineType& type : types) {
    const phi::Fit fit = type.fit(linear, spread, options);
    if (fit.verdict == phi::Fit::Verdict::suited) {
      return type.chosen(objection.empty() ? fit.reason : objection + ", and " + fit.reason,
                         fit.work_states);
    }
    if (objection.empty()) objection = fit.reason;
  }
  throw InputError(fmt::format("no engine can serve this problem: {}", objection));
}

/// Writes to `work` how far the newest modes are from their extrapolation.
PhiTerm find_surprise(const PhiCorrection& step) {
  std::array<Scaled, max_phi + 2> parts;
  std::size_t count = 0;
  for (std::size_t i = 0; i < step.terms.size(); ++i) {
    if (step.extrapolation[i] != 0) parts[count++] = {-step.extrapolation[i], step.terms[i].modes};
  }
  parts[count++] = {1, step.newest.data()};
  combine({parts.data(), count}, step.work.data(), step.work.size());
  return {step.weights, step.work.data()};
}

}  // namespace

std::vector<std::string> engine_names() {
  std::vector<std::string> names{"auto"};
  for (const EngineType& type : engine_types) names.emplace_back(type.name);
  return names;
}

void PhiEngine::to_modes(std::span<const double> state, std::span<double> modes) {
  if (state.data() != modes.data()) std::copy_n(state.data(), size(), modes.data());
}

void PhiEngine::to_state(std::span<const double> modes, std::span<double> state) {
  PhiEngine::to_modes(modes, state);
}

std::span<const double> PhiEngine::predict(const PhiCorrection& step) {
  apply(step.h, step.terms, nullptr, step.corrected, step.tolerance);
  return step.corrected;
}

void PhiEngine::correct(const PhiCorrection& step) {
  const PhiTerm surprise = find_surprise(step);
  apply(step.h, {&surprise, 1}, step.corrected.data(), step.corrected, step.tolerance);
}

void PhiEngine::find_correction(const PhiCorrection& step) {
  const PhiTerm surprise = find_surprise(step);
  apply(step.h, {&surprise, 1}, nullptr, step.work, step.tolerance);
}

void PhiEngine::add_product(double /*factor*/, const double* /*modes*/, const double* /*base*/,
                            std::span<double> /*out*/) {
  throw Error("this engine knows no eigenvalues");
}

void PhiEngine::round_trip(const RoundTrip& trip) {
  to_state(trip.modes, trip.state);
  trip.map(0, trip.room);
  to_modes(trip.room, trip.image_modes);
}

EngineChoice choose_engine(const Operator& linear, const phi::Spread& spread, Options& options) {
  const auto setting = options.take("-phi_type");
  // Any engine may hand a call to Krylov, so its options always apply.
  phi::fit_krylov(linear, spread, options);
  if (const EngineType* type = setting ? named_engine(*setting) : nullptr) {
    const phi::Fit fit = type->fit(linear, spread, options);
    if (fit.verdict == phi::Fit::Verdict::unable) {
      setting->refuse(fmt::format("'{}' cannot serve this problem: {}", type->name, fit.reason));
    }
    return type->chosen(fmt::format("{} asks for it", setting->label), fit.work_states);
  }
  return first_suited(engine_types, linear, spread, options, "");
}

EngineChoice choose_engine(const Operator& linear, Options& options) {
  const Layout* box = linear.structure ? &linear.structure->layout : nullptr;
  return choose_engine(linear, phi::spread_of(linear, box), options);
}

EngineChoice choose_local_engine(const Operator& linear, const phi::Spread& spread,
                                 Options& options) {
  return first_suited(std::span(engine_types).subspan(1), linear, spread, options,
                      "empty ground can grow from a transform's rounding");
}

EngineChoice engine_for_zero() { return engine_types[0].chosen("the linear part is zero", 0); }

std::unique_ptr<PhiEngine> make_engine(const EngineChoice& choice, const Operator& linear,
                                       Options& options) {
  for (const EngineType& type : engine_types) {
    if (type.name == choice.name) return type.make(linear, options);
  }
  throw InputError(fmt::format("there is no engine named '{}'", choice.name));
}

}  // namespace tarry
