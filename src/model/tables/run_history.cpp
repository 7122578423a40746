#include "model/tables/run_history.hpp"

#include <algorithm>
#include <cmath>
#include <filesystem>

#include "io/checkpoint/earlier_run.hpp"

namespace tarry::model {

Value spell_out_run(const Model& model, const Value& table) {
  const Value* run = table.kind == Value::Kind::table ? table.find("run") : nullptr;
  if (run == nullptr || model.unknown_indices.contains("run")) return table;
  Value spelt = table;
  std::erase_if(spelt.items, [](const Value& entry) { return entry.key == "run"; });
  const std::size_t given = spelt.items.size();
  for (const Unknown& unknown : model.unknowns) {
    if (table.find(unknown.name) != nullptr) continue;
    Value& entry = spelt.items.emplace_back(*run);
    entry.kind = Value::Kind::table;
    entry.key = unknown.name;
    entry.items = {*run};
  }
  if (spelt.items.size() == given)
    run->refuse("serves no unknown, since each has a history of its own; remove those");
  return spelt;
}

void read_run_history(Model& model, const ModelFile& file, const Value& entry) {
  entry.allow({"run"});
  const std::filesystem::path path = file.find_run(*entry.find("run"));
  Unknown& unknown = model.unknown(entry.key);
  const auto same = std::ranges::find_if(model.unknowns, [&](const Unknown& other) {
    return other.run && (other.run->path() == path || other.run->path() == path / checkpoint_name);
  });
  at_place(entry.where(), [&] {
    const auto open = [&] { return std::make_shared<EarlierRun>(file.comm(), path); };
    unknown.run =
        same != model.unknowns.end() ? same->run : file.read_once("run " + path.string(), open);
  });
  const double first = model.start - unknown.run->length_of(unknown.name);
  unknown.samples = {unknown.run->path().string(), first, model.start};
  const auto stand_in = std::make_shared<Spline>(
      std::vector{first - 1 - std::abs(first), model.start}, std::vector{0.0, 0.0}, false);
  unknown.history = {model.graph.table(stand_in, model.graph.time()), entry.where()};
}

}  // namespace tarry::model
