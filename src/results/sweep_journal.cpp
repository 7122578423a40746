#include "results/sweep_journal.hpp"

#include <fmt/format.h>

#include <fstream>

#include <tarry/error.hpp>

#include "io/checkpoint/checkpoint.hpp"
#include "io/run_folder.hpp"
#include "results/json.hpp"

namespace tarry::results {
namespace {

constexpr const char* journal_format = "tarry sweep";
constexpr int journal_version = 1;

/// Empty if the line is damaged.
Json object_in(const std::string& line) {
  Json json = Json::parse(line, nullptr, false);
  return json.is_object() ? json : Json::object();
}

/// Absent if it is damaged.
std::optional<SweepResult::Row> stored_row(const Json& json) {
  try {
    return row_in(json);
  } catch (const Json::exception&) {
    return std::nullopt;
  }
}

void require_same_sweep(const std::filesystem::path& path, Json stored, Json present) {
  const auto refuse = [&](const std::string& complaint) {
    throw InputError(path.string() + ' ' + complaint);
  };
  if (stored["format"] != journal_format || !stored["format_version"].is_number())
    refuse("is damaged, or is not of a sweep");
  if (stored["format_version"] != journal_version) refuse("is from a newer tarry");
  if (!stored["definition"].is_string()) refuse("is damaged");
  const std::string change = first_change(stored["definition"].get<std::string>(),
                                          present["definition"].get<std::string>());
  if (!change.empty())
    refuse(fmt::format("is of another sweep: {}. Only [solver] may change in a restart", change));
}

}  // namespace

SweepJournal::SweepJournal(const std::filesystem::path& folder, const std::string& definition,
                           std::size_t count, SweepRows& rows) {
  const std::filesystem::path path = folder / sweep_journal_name;
  std::string text = line_of({{"format", journal_format},
                              {"format_version", journal_version},
                              {"definition", definition}});
  if (std::filesystem::exists(path)) {
    std::ifstream lines(path, std::ios::binary);
    std::string line;
    std::getline(lines, line);
    require_same_sweep(path, object_in(line), object_in(text));
    while (std::getline(lines, line)) {
      Json entry = object_in(line);
      std::optional<SweepResult::Row> row = stored_row(entry["run"]);
      if (!entry["index"].is_number_unsigned() || !row) continue;
      const auto index = entry["index"].get<std::size_t>();
      // Any other failure may be for want of memory, of which there may now be more.
      const Status status = row->outcome.status;
      if (index >= count || (status != Status::ok && status != Status::solve_failed)) continue;
      rows[index] = std::move(*row);
      text += line + '\n';
    }
  }
  replace_file(path, text);
  file_.emplace(path, File::Mode::update);
}

void SweepJournal::add(std::size_t index, const SweepResult::Row& row) {
  file_->append(line_of({{"index", index}, {"run", json_of(row)}}));
}

}  // namespace tarry::results
