#include <fmt/format.h>

#include <tarry/error.hpp>

#include "analysis/roots/threshold.hpp"
#include "analysis/states.hpp"
#include "io/fields/field_writer.hpp"
#include "simulation/family.hpp"
#include "study/left_options.hpp"
#include "study/output_folder.hpp"
#include "study/roots/grid_mode.hpp"
#include "study/roots/roots_summary.hpp"
#include "study/varied_key.hpp"

namespace tarry::study {
namespace {

/// The steady state is snapshot 0, and the modes follow as the rows of roots.csv do.
void write_modes(const RunFolder& folder, const model::Simulation& simulation,
                 const Equilibrium& found) {
  const model::Model& model = simulation.model();
  std::vector<const FoundRoot*> roots;
  for (const auto* list : {&found.spectrum.roots, &found.spectrum.neutral}) {
    for (const FoundRoot& root : *list) roots.push_back(&root);
  }
  std::vector<std::string> names;
  for (const std::string& name : model.unknown_names())
    names.insert(names.end(), {name, name + " imaginary"});
  FieldWriter fields(simulation.domain(), folder.path(), names, model.title);
  Array values(2 * found.state.size());
  for (std::size_t k = 0; k <= roots.size(); ++k) {
    for (std::size_t i = 0; i < found.state.size(); ++i) {
      const Complex value = k == 0 ? found.state[i] : roots[k - 1]->modes[0][i];
      values[2 * i] = value.real();
      values[2 * i + 1] = value.imag();
    }
    fields.append(static_cast<double>(k), values);
  }
}

/// Nothing for a key that is no parameter, or if the model is good only with another value.
std::optional<double> value_in(const model::ModelFile& file, const std::string& parameter) {
  try {
    const model::Model model = model::read_model(file);
    for (const model::Parameter& each : model.parameters) {
      if (each.name == parameter) return model.value_of(each);
    }
    return std::nullopt;
  } catch (const InputError&) {
    return std::nullopt;
  }
}

RootsResult analyse_roots(Study study, const RootsSettings& wanted) {
  std::optional<VariedKey> range;
  std::vector<model::Family::Key> keys;
  if (wanted.threshold) {
    range.emplace(study.file(), *wanted.threshold);
    if (!(range->from < range->to)) range->refuse("needs LOW below HIGH");
    keys.push_back({range->name, range->origin});
  }
  model::Family family(study.file(), keys);
  if (range) family.settle_upwinding({&range->from, 1}, {&range->to, 1});
  const std::optional<double> own = range ? value_in(family.file(), range->name) : std::nullopt;
  std::vector<double> values(keys.size());
  const auto simulation_at = [&](double value) {
    if (range) values[0] = value;
    return family.member(values);
  };
  // A fault at the far end is better found before the search.
  if (range) simulation_at(range->to);
  auto simulation = simulation_at(range ? range->from : 0);
  Options options = root_options(study, wanted.count);
  const RootSettings settings(options);
  check_folder(study, wanted.output, simulation->model());

  RootsResult result;
  Equilibrium found;
  try {
    if (range) {
      ThresholdScan scan =
          find_crossings([&](double value) { return simulation_at(value)->system(); }, range->name,
                         range->from, range->to, settings, own);
      result.parameter = range->name;
      result.crossings = std::move(scan.crossings);
      found = std::move(scan.equilibrium);
      found.warnings.insert(found.warnings.end(), scan.warnings.begin(), scan.warnings.end());
      simulation = simulation_at(result.crossings[0].value);
    } else {
      found = find_equilibrium(simulation->system(), steady_guess(simulation->system()), settings);
    }
  } catch (const SolveError& error) {
    throw SolveError(fmt::format("{}: {}", study.source(), error.what()));
  }
  warn_of_grid_mode(*simulation, found);
  static_cast<RootsSummary&>(result) = summary_of(*simulation, found);
  const Spectrum& spectrum = found.spectrum;
  result.grows = spectrum.has_defective_zero || spectrum.abscissa() > spectrum.rounding();
  result.title = study.heading(simulation->model());
  study.warn(simulation->model().warnings);
  warn_of_unused_options(study, options, true);
  study.warn(found.warnings);
  study.report(result, wanted);

  const std::optional<RunFolder> folder = open_folder(study, wanted.output, simulation->model());
  if (!folder) return result;
  write_model(*folder, family.file_at(values));
  folder->write("roots.csv", results::roots_csv(result));
  if (simulation->model().box.dimension > 0) write_modes(*folder, *simulation, found);
  conclude(study, folder, result, wanted);
  return result;
}

}  // namespace
}  // namespace tarry::study

tarry::RootsResult tarry::Model::roots(const RootsSettings& settings) const {
  return study::analyse_roots({*file_, settings}, settings);
}
