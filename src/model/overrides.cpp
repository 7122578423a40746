#include "model/overrides.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <iomanip>
#include <sstream>

#include <tarry/error.hpp>

#include "core/limits.hpp"
#include "core/text.hpp"
#include "core/unicode.hpp"
#include "model/solver_keys.hpp"
#include "model/toml.hpp"
#include "steppers/registry.hpp"

namespace tarry::model {
namespace {

std::vector<std::string> keys_of(std::string_view dotted, const std::string& option) {
  std::vector<std::string> keys;
  try {
    const Value parsed = parse_toml(fmt::format("{} = 0", dotted), option);
    for (const Value* part = &parsed; part->items.size() == 1; part = part->items.data()) {
      keys.push_back(part->items[0].key);
    }
  } catch (const InputError&) {
    keys.clear();
  }
  if (keys.empty()) {
    throw InputError(
        fmt::format("{}: '{}' is neither a name nor a dotted key", option, abridged(dotted)));
  }
  return keys;
}

/// A TOML value, or else the text itself.
Value value_of(std::string_view text) {
  try {
    Value parsed = parse_toml(fmt::format("value = {}", text), "");
    return parsed.items.size() == 1 ? std::move(parsed.items[0]) : text_value(text);
  } catch (const InputError&) {
    return text_value(text);
  }
}

void set_source(Value& value, const std::string& source) {
  value.source = source;
  value.line = value.last_line = 0;
  for (Value& item : value.items) set_source(item, source);
}

[[noreturn]] void refuse_name(const Value& document, const std::string& name,
                              const std::string& option) {
  std::vector<std::string> known;
  for (const Value& parameter : document.entries_of("parameters")) known.push_back(parameter.key);
  std::string advice = suggestion(name, known);
  if (nearest(name, known).empty()) advice += "; other keys are dotted, as in domain.cells";
  for (const Value& table : document.items) {
    if (table.kind != Value::Kind::table || table.find(name) == nullptr) continue;
    advice = fmt::format("; did you mean '{}.{}'?", table.key, name);
    break;
  }
  throw InputError(fmt::format("{}: '{}' is not a parameter of {}{}", option, abridged(name),
                               document.source, advice));
}

/// Empty for one that has no key.
std::vector<std::string> keys_of_option(const std::string& option) {
  if (option == "-ts_max_time") return {"time", "end"};
  if (option == "-ts_time_step") return {"solver", "dt"};
  for (const Method& method : methods()) {
    if (option == fmt::format("-ts_{}_order", method.name)) return {"solver", "order"};
  }
  for (const SolverKey& key : solver_keys) {
    if (option == key.option) return {"solver", key.name};
  }
  return {};
}

/// Those in `solver.options`.
std::vector<Setting> listed_options(const Value& document) {
  Options options;
  if (const Value* entry = document.find("solver", "options"))
    options.insert(entry->string(), entry->place());
  return options.unused();
}

/// As `Options::insert` reads them.
Value options_value(std::span<const Setting> options) {
  std::ostringstream text;
  for (const Setting& option : options) {
    text << (&option == options.data() ? "" : " ") << option.name;
    if (option.value.find_first_of(" \"") != std::string::npos) {
      text << ' ' << std::quoted(option.value);
    } else if (!option.value.empty()) {
      text << ' ' << option.value;
    }
  }
  return text_value(text.str());
}

Value value_of_option(const Setting& option) {
  Value parsed = value_of(option.value);
  return parsed.kind == Value::Kind::number ? parsed : text_value(option.value);
}

/// Replaces or adds the entry that `keys` lead to.
void put(Value& document, const std::vector<std::string>& keys, Value value) {
  Value* at = &document;
  for (const std::string& key : keys) {
    if (at->kind != Value::Kind::table) {
      throw InputError(fmt::format("{}: {} is {}, so it has no key '{}'", value.source,
                                   abridged(at->path), at->kind_name(), abridged(key)));
    }
    const auto index = std::ranges::find(at->items, key, &Value::key) - at->items.begin();
    if (index == std::ssize(at->items)) at->items.emplace_back().source = value.source;
    at = &at->items[static_cast<std::size_t>(index)];
    at->key = key;
  }
  value.key = at->key;
  *at = std::move(value);
  assign_paths(document, "");
}

/// A domain has either its size or an accuracy, so setting one drops the other.
void drop_rivals(Value& document, const std::vector<std::string>& keys) {
  const auto is_size = [](const std::string& key) { return key == "cells" || key == "refine"; };
  const auto domain = std::ranges::find(document.items, "domain", &Value::key);
  if (keys.size() != 2 || keys[0] != "domain" || domain == document.items.end()) return;
  std::erase_if(domain->items, [&](const Value& entry) {
    return keys[1] == "accuracy" ? is_size(entry.key) : is_size(keys[1]) && entry.key == "accuracy";
  });
}

/// `name` is a parameter or a dotted key, and `text` is how `value` was written.
void put_named(Value& document, std::string_view name, Value value, std::string_view text,
               const std::string& option) {
  std::vector<std::string> keys = keys_of(name, option);
  if (keys.size() == 1) {
    if (document.find("parameters", keys[0]) != nullptr) {
      keys.insert(keys.begin(), "parameters");
    } else if (keys[0] == "title") {
      if (value.kind != Value::Kind::text) value = text_value(text);
    } else if (value.kind != Value::Kind::table) {
      refuse_name(document, keys[0], option);
    }
  }
  set_source(value, option);
  drop_rivals(document, keys);
  put(document, keys, std::move(value));
}

}  // namespace

void put_assignment(Value& document, std::string_view assignment, const std::string& option) {
  if (decoded(assignment) != assignment)
    throw InputError(fmt::format("{}: '{}' is not in UTF-8", option, abridged(assignment)));
  const std::size_t equals = assignment.find('=');
  if (equals == std::string_view::npos) {
    throw InputError(
        fmt::format("{}: '{}' must have the form KEY=VALUE", option, abridged(assignment)));
  }
  const std::string_view text = trimmed(assignment.substr(equals + 1));
  put_named(document, trimmed(assignment.substr(0, equals)), value_of(text), text, option);
}

void put_number(Value& document, std::string_view name, double number, const std::string& option) {
  Value value;
  value.kind = Value::Kind::number;
  value.number = number;
  put_named(document, name, std::move(value), fmt::format("{}", number), option);
}

void put_option(Value& document, const Setting& option) {
  std::vector<std::string> keys = keys_of_option(option.name);
  Value value = value_of_option(option);
  if (keys.empty()) {
    keys = {"solver", "options"};
    std::vector<Setting> all = listed_options(document);
    std::erase_if(all, [&](const Setting& earlier) { return earlier.name == option.name; });
    all.push_back(option);
    value = options_value(all);
  }
  set_source(value, option.label);
  put(document, keys, std::move(value));
}

void put_refinement(Value& document, const Setting& option) {
  const std::int64_t factor = std::int64_t{1} << option.whole(0, limits::refinements);
  const Value* given = document.find("domain", "cells");
  if (given == nullptr) option.refuse("doubles domain.cells, which this model does not give");
  Value cells = *given;
  for (Value& count : cells.kind == Value::Kind::list ? cells.items : std::span(&cells, 1)) {
    if (count.kind == Value::Kind::number) count.number *= static_cast<double>(factor);
    if (count.kind == Value::Kind::text) count.text = fmt::format("({})*{}", count.text, factor);
  }
  put(document, {"domain", "cells"}, std::move(cells));
}

bool move_options_to_keys(Value& document) {
  std::vector<Setting> keyless;
  std::vector<Setting> keyed;
  for (const Setting& option : listed_options(document)) {
    if (option.name.starts_with("-options_file")) option.refuse("belongs on the command line");
    (keys_of_option(option.name).empty() ? keyless : keyed).push_back(option);
  }
  if (keyed.empty()) return false;
  const Value written = *document.find("solver", "options");
  const auto put_as_written = [&](const std::vector<std::string>& keys, Value value) {
    value.source = written.source;
    value.line = value.last_line = written.line;
    put(document, keys, std::move(value));
  };
  put_as_written({"solver", "options"}, options_value(keyless));
  for (const Setting& option : keyed)
    put_as_written(keys_of_option(option.name), value_of_option(option));
  return true;
}

}  // namespace tarry::model
