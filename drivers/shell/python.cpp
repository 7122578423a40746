#include "shell/python.hpp"

#include <fmt/format.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <nlohmann/json.hpp>
#include <sstream>
#include <system_error>

#include <tarry/error.hpp>
#include <tarry/text.hpp>

namespace tarry::cli {
namespace {

namespace fs = std::filesystem;

std::string variable(const char* name) {
  const char* value = std::getenv(name);
  return value != nullptr ? value : "";
}

std::vector<std::string> interpreters() {
  if (const std::string chosen = variable("TARRY_PYTHON"); !chosen.empty()) return {chosen};
  std::vector<std::string> found;
  std::istringstream folders(variable("PATH") + ":/usr/bin");
  for (std::string folder; std::getline(folders, folder, ':');) {
    std::error_code error;
    // The file itself stays unresolved, since a virtual environment's is a link to the system's.
    const std::string path = (fs::canonical(folder, error) / "python3").string();
    if (!error && access(path.c_str(), X_OK) == 0 && std::ranges::count(found, path) == 0)
      found.push_back(path);
  }
  return found;
}

struct Ending {
  int start_error = 0;
  int status = 0;
  std::string output;  ///< standard output and standard error, mixed
};

Ending run(const std::vector<std::string>& words) {
  std::string command = "exec </dev/null 2>&1; exec";
  for (const std::string& word : words) command += ' ' + shell_word(word);
  std::FILE* child = popen(command.c_str(), "r");  // NOLINT(bugprone-command-processor): quoted
  if (child == nullptr) return {errno, 0, ""};
  Ending ending;
  for (int byte = 0; (byte = std::fgetc(child)) != EOF;) ending.output += static_cast<char>(byte);
  ending.status = pclose(child);
  // The codes by which POSIX has a shell say so.
  if (WEXITSTATUS(ending.status) == 126) ending.start_error = EACCES;
  if (WEXITSTATUS(ending.status) == 127) ending.start_error = ENOENT;
  return ending;
}

std::string_view last_line(std::string_view text) {
  text = trimmed(text.substr(0, text.find_last_not_of('\n') + 1));
  return text.substr(text.find_last_of('\n') + 1);
}

}  // namespace

Json ask_python(const fs::path& script, const std::vector<std::string>& words) {
  std::vector<std::string> faults;
  for (const std::string& python : interpreters()) {
    std::vector<std::string> command{python, "-B", "-Xutf8", script.string()};
    command.insert(command.end(), words.begin(), words.end());
    const auto [start_error, status, output] = run(command);
    Json answer = Json::parse(last_line(output), nullptr, false);
    if (answer.is_object() && answer.contains("status")) return answer;
    if (WIFSIGNALED(status))
      throw Error(fmt::format("{} was ended by a signal: {}", python, strsignal(WTERMSIG(status))));
    if (start_error != 0) {
      faults.push_back(fmt::format("{} cannot be started ({})", python,
                                   std::generic_category().message(start_error)));
    } else if (answer.is_object() && answer.contains("lacks")) {
      faults.push_back(fmt::format("{} lacks {}", python, answer["lacks"].get<std::string>()));
    } else {
      faults.push_back(fmt::format("{} gave no answer{}{}", python, output.empty() ? "" : ": ",
                                   abridged(last_line(output), 120)));
    }
  }
  throw Error(fmt::format(
      "tarry plot needs Python 3.9 or later with h5py and matplotlib, but {}. Install them (on "
      "Debian, python3-h5py and python3-matplotlib), or set TARRY_PYTHON to a Python that has them",
      faults.empty() ? "there is no python3 on PATH" : listed(faults)));
}

}  // namespace tarry::cli
