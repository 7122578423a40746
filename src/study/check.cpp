#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <sstream>

#include <tarry/error.hpp>

#include "analysis/imex/step_bounds.hpp"
#include "core/text.hpp"
#include "simulation/upwinding.hpp"
#include "solver/view.hpp"
#include "study/accuracy/trial_runs.hpp"
#include "study/sizing.hpp"

namespace tarry::study {
namespace {

constexpr std::size_t longest_formula = 300;
constexpr std::size_t most_described = 30;

std::string row(std::string_view label, std::string_view text) {
  return fmt::format("  {:<12}{}\n", label, text);
}

std::string describe_mesh(const model::Model& model, std::size_t vertices) {
  std::vector<std::string> names(model.side_count());
  for (int side = 0; side < model.side_count(); ++side) names[side] = model.label_of_side(side);
  return fmt::format("a {} of {:.0f} {} and {} vertices; {}",
                     model.dimension() < model.box.dimension ? "surface" : "mesh", model.cells(),
                     model.dimension() == 2 ? "triangles" : "tetrahedra", vertices,
                     names.empty() ? "no sides" : "sides " + listed(names));
}

std::string describe_grid(const Layout& box) {
  if (box.dimension == 0) return "none: an ordinary delay equation";
  std::string text;
  for (int axis = 0; axis < box.dimension; ++axis) {
    text +=
        fmt::format("{}{} from {:g} to {:g} in {}{}", axis > 0 ? "; " : "", model::axis_names[axis],
                    box.origin[axis], box.origin[axis] + box.length[axis],
                    counted(box.cells(axis), "cell"), box.periodic[axis] ? ", periodic" : "");
  }
  if (box.radial_power > 0)
    text += fmt::format("; x is the radius of a {}", box.radial_power == 1 ? "cylinder" : "sphere");
  return text + (box.order == spectral_order ? "; spectral" : fmt::format("; order {}", box.order));
}

/// `model` is as the file has it, and `solved` as it has been rewritten for its domain.
std::string describe_unknown(const model::Model& model, const model::Model& solved,
                             std::size_t index, expr::Id linear) {
  const model::Unknown& unknown = model.unknowns[index];
  const auto spell = [&](expr::Id id) { return model.spell(id, longest_formula); };
  std::string text = unknown.is_algebraic
                         ? fmt::format("\n  0 = {}\n", spell(unknown.rate.id))
                         : fmt::format("\n  d{}/dt = {}\n", unknown.name, spell(unknown.rate.id));
  if (const expr::Id added = solved.unknowns[index].viscosity; added != expr::Graph::zero) {
    text += row("  added", solved.spell(added, longest_formula) +
                               ", for waves at the grid's scale, which a side cannot damp");
  }
  if (unknown.is_algebraic) {
    text += row("  fixes",
                unknown.name + (solved.unknowns[index].anchor ? ", with the mean zero" : ""));
  } else {
    text += row("  in A",
                linear == expr::Graph::zero ? "nothing" : solved.spell(linear, longest_formula));
  }
  for (const model::Transport& transport : solved.transports) {
    if (static_cast<std::size_t>(transport.unknown) != index) continue;
    text += row("  transport", fmt::format("{}: {}", solved.spell(transport.term),
                                           describe_choice(solved, transport)));
  }
  if (unknown.noise) {
    const double length = unknown.noise->length;
    text += row("  noise",
                fmt::format("({}) dW{}", spell(unknown.noise->factor.id),
                            model.box.dimension == 0 ? ""
                            : length == 0            ? ", white in space"
                            : std::isinf(length)
                                ? ", shared by all points"
                                : fmt::format(", with the correlation length {:g}", length)));
  }
  for (int side = 0; side < model.side_count(); ++side) {
    const model::Condition& condition = unknown.sides[side];
    if (condition.kind == model::Condition::Kind::none) continue;
    text +=
        row(fmt::format("  {}", model.label_of_side(side)),
            fmt::format("{} {}", model::Condition::names[static_cast<std::size_t>(condition.kind)],
                        spell(condition.data.id)));
    if (condition.second) text += row("", "neumann " + spell(condition.second->id));
  }
  if (unknown.samples) {
    const auto& samples = *unknown.samples;
    text += row("  history", fmt::format("{} in {}, from {:g} to {:g}", samples.description,
                                         samples.file, samples.first, samples.last));
  } else if (unknown.history) {
    text += row("  history", spell(unknown.history->id));
  }
  if (unknown.initial) text += row("  initial", spell(unknown.initial->id));
  return text;
}

/// The first few of `numbers`, ascending.
std::string short_list(std::vector<double> numbers) {
  constexpr std::size_t most = 8;
  std::ranges::sort(numbers);
  numbers.erase(std::ranges::unique(numbers).begin(), numbers.end());
  if (numbers.empty()) return "none";
  const std::size_t shown = std::min(numbers.size(), most);
  return fmt::format(
      "{:g}{}", fmt::join(std::span(numbers).first(shown), ", "),
      shown < numbers.size() ? fmt::format(" and {} more", numbers.size() - shown) : "");
}

std::string describe_event(const model::Model& model, const model::EventText& event) {
  const EventTiming& timing = event.timing;
  std::string text = abridged(timing.name);
  if (event.when) {
    text += ", when " + model.spell(event.when->id, longest_formula);
  } else if (const auto& repeats = timing.repeats) {
    text += fmt::format(", every {:g} from {:g}", repeats->every, repeats->from.value());
    if (repeats->to) text += fmt::format(" to {:g}", *repeats->to);
    if (repeats->count) text += ", " + counted(*repeats->count, "time");
  } else {
    text += ", at " + short_list(timing.at);
  }
  if (timing.after > 0) text += fmt::format(", {:g} later", timing.after);
  for (const auto& [unknown, value] : event.set) {
    text += fmt::format("; {} becomes {}", model.unknowns[unknown].name,
                        model.spell(value.id, longest_formula));
  }
  return row("event", text + (timing.stops ? "; the run stops" : ""));
}

/// As `StateLayout::counted_size`, at the size that is planned.
std::int64_t counted_unknowns(const System& system) {
  const auto points = system.unknowns() / static_cast<std::int64_t>(system.layout.components());
  return system.unknowns() - std::ssize(system.layout.lumped()) * (points - 1);
}

/// `loop` is the job's own, or one of the size of `written`.
std::string describe_job(Job& job, const Integrator& loop, const model::Model& written) {
  const model::Model& model = job.model();
  const System& equation = loop.system();
  std::vector<double> lags;
  std::vector<double> jumps;
  std::string varying;
  std::size_t varying_count = 0;
  for (const Lag& delay : equation.delays) {
    if (delay.is_constant() && !delay.is_slope) lags.push_back(delay.longest);
    if (delay.is_constant() && delay.is_slope && ++varying_count <= most_described)
      varying += row("delay", fmt::format("{:g}, of a slope (neutral)", delay.longest));
    if (!delay.is_constant() && ++varying_count <= most_described)
      varying += row("delay", fmt::format("{}: {}, {}", delay.term, kind_name(delay.kind),
                                          std::isfinite(delay.longest)
                                              ? fmt::format("at most {:g}", delay.longest)
                                              : "with no bound, so all the past is kept"));
  }
  for (const Break& jump : equation.jumps) jumps.push_back(jump.t);
  std::string parameters;
  for (const model::Parameter& parameter : model.parameters) {
    parameters += fmt::format("{}{} = {}", parameters.empty() ? "" : ", ", parameter.name,
                              model.spell_value(parameter, 12));
  }

  std::string text;
  if (!parameters.empty()) text += row("parameters", abridged(parameters, longest_formula));
  const auto unknowns = static_cast<std::size_t>(equation.unknowns());
  text += row("domain", model.mesh ? describe_mesh(written, unknowns / model.unknowns.size())
                                   : describe_grid(written.box));
  if (model.accuracy) {
    text += row("accuracy",
                fmt::format("{:g}, for which a run tries more cells; all here is of its first try",
                            model.accuracy->value));
  }
  text += row("time", fmt::format("from {:g} to {:g}", model.start, model.end));
  if (!lags.empty() || varying.empty()) text += row("delays", short_list(lags));
  text += varying;
  if (varying_count > most_described)
    text += row("", fmt::format("and {} more", varying_count - most_described));
  const std::vector<std::string> integrals = job.simulation().describe_integrals();
  for (std::size_t i = 0; i < std::min(integrals.size(), most_described); ++i)
    text += row("integral", integrals[i]);
  text += row("jumps", short_list(jumps));
  for (std::size_t i = 0; i < std::min(written.events.size(), most_described); ++i)
    text += describe_event(written, written.events[i]);
  if (written.events.size() > most_described)
    text += row("", fmt::format("and {} more", written.events.size() - most_described));
  const model::Splitting& splitting = job.simulation().splitting(loop.settings().takes_structured);
  for (std::size_t i = 0; i < std::min(model.unknowns.size(), most_described); ++i)
    text += describe_unknown(written, model, i, splitting.linear[i]);
  if (model.unknowns.size() > most_described)
    text += fmt::format("\n  and {} more\n", model.unknowns.size() - most_described);
  text += '\n' +
          row("method", fmt::format("{}, {}", loop.settings().method->name, describe_steps(loop)));
  std::istringstream details(loop.stepper().describe());
  for (std::string line; std::getline(details, line);) text += row("", line);
  text += row(
      "size",
      fmt::format("{}, about {} of memory on {}", counted(counted_unknowns(equation), "unknown"),
                  readable_bytes(loop.memory_bytes()), counted(equation.ranks(), "rank")));
  if (const auto bytes = loop.stiff_memory_bytes())
    text += row("", fmt::format("or up to {} after a change to vbdf", readable_bytes(*bytes)));
  return text;
}

/// Warns of a fixed step of IMEX BDF that is not proven stable, and returns a row on its bound.
std::string compare_step(Job& job, Study& study, Description& result) {
  // Beyond this the bound takes longer than a check should.
  constexpr std::int64_t most_unknowns = 20000;
  Integrator& loop = job.loop();
  const Settings& settings = loop.settings();
  const int order = settings.order.value_or(0);
  const auto variant = loop.options().take("-ts_imexbdf_variant");
  if (settings.method->name != "imexbdf" || settings.adaptive || (order != 2 && order != 3) ||
      (variant && variant->value == "direct"))
    return "";
  if (loop.system().layout.global_size() > most_unknowns)
    return row("step bound", "not computed for a model of this size; see tarry stepsize");
  StepBounds bounds;
  try {
    // The options of the run's own solves are not meant for this.
    bounds = bound_steps(job.simulation().system(), "stepsize_");
  } catch (const SolveError& error) {
    bounds.obstacle = error.what();
  }
  if (!bounds.obstacle.empty()) return row("step bound", "none is proven: " + bounds.obstacle);
  const StepBounds::Scheme& scheme = bounds.schemes[static_cast<std::size_t>(order - 2)];
  if (!scheme.bound) return row("step bound", "every step is stable");
  result.step_bound = scheme.bound;
  const double step = std::min(settings.step.value(), settings.longest_step);
  if (step >= *scheme.bound) {
    study.warn(fmt::format(
        "the step {:g} is above {:.6g}, the bound up to which imexbdf of order {} is proven stable "
        "for this model; see tarry stepsize",
        step, *scheme.bound, order));
  }
  return row("step bound", fmt::format("{:.6g}, from the {}", *scheme.bound, scheme.theorem));
}

std::string describe_sent(const Description::Share::Sent& sent) {
  return fmt::format("{:.0f} messages, of {} in all", sent.messages, readable_bytes(sent.bytes));
}

std::string describe_share(const Description::Share& share) {
  std::string division = counted(share.ranks, "rank") + " on " + counted(share.nodes, "node");
  if (!share.division.empty()) division += fmt::format(", as {}", fmt::join(share.division, " x "));
  if (share.idle_ranks > 0) division += fmt::format("; {} of them idle", share.idle_ranks);
  const int on_a_node =
      std::min((share.ranks - 1) / share.nodes + 1, share.ranks - share.idle_ranks);
  std::string text =
      row("division", division) +
      row("a rank",
          fmt::format("has up to {} and about {}, and a node {}, beside the libraries",
                      counted(share.unknowns, "unknown"), readable_bytes(share.memory_bytes),
                      readable_bytes(on_a_node * share.memory_bytes)));
  if (share.exchange) {
    text +=
        row("", fmt::format("sends {}, for each {}", describe_sent(share.exchange->sent),
                            share.exchange->is_transform ? "transform" : "product with a stencil"));
  }
  if (share.step) {
    text += row("", fmt::format("and in a step about {}, with {:g} reduction{}",
                                describe_sent(share.step->sent), share.step->reductions,
                                share.step->reductions > 1 ? "s" : ""));
  }
  return text;
}

Description describe(Study& study, Job& job, const Integrator& loop) {
  job.warn_of_model();
  job.warn_of_options();
  Description result;
  result.title = study.heading(job.model());
  result.unknowns = counted_unknowns(loop.system());
  result.names = job.model().unknown_names();
  for (const Lag& delay : loop.system().delays)
    result.delays.push_back(
        {std::string(kind_name(delay.kind)), delay.is_constant(), delay.longest});
  result.method = loop.settings().method->name;
  result.engine = loop.stepper().traits().engine;
  if (loop.settings().path) result.dt = loop.settings().step;
  result.memory_bytes = loop.memory_bytes();
  result.stiff_memory_bytes = loop.stiff_memory_bytes();
  result.text = describe_job(job, loop, model::read_model(study.file()));
  return result;
}

Description check_model(Study study) {
  TrialRuns trials(study);
  Job& job = trials.begin();
  Description result = describe(study, job, job.loop());
  result.text += compare_step(job, study, result);
  study.stamp(result);
  return result;
}

Description size_job(Study study, int ranks, std::optional<int> nodes) {
  constexpr int usual_ranks_on_a_node = 64;
  Sizing sizing(study, ranks, nodes.value_or((ranks - 1) / usual_ranks_on_a_node + 1));
  Description result = describe(study, sizing.job(), sizing.loop());
  result.share = sizing.share();
  result.text += describe_share(sizing.share());
  study.stamp(result);
  return result;
}

}  // namespace
}  // namespace tarry::study

tarry::Description tarry::Model::check(const StudySettings& settings) const {
  return study::check_model({*file_, settings});
}

tarry::Description tarry::Model::size_job(const JobSettings& settings) const {
  return study::size_job({*file_, settings}, settings.ranks, settings.nodes);
}
