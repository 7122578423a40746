#include "io/run_folder.hpp"

#include <set>

#include <tarry/error.hpp>

#include "io/folder_lock.hpp"
#include "support/scratch.hpp"
#include "support/thrown.hpp"

namespace tarry {
namespace {

namespace fs = std::filesystem;
using test::holds;
using test::thrown;

class RunFolderTest : public test::InScratchFolder {
 protected:
  [[nodiscard]] std::string refusal(const fs::path& named, bool overwrite) const {
    return thrown<InputError>([&] { return RunFolder(world_, named, "model", overwrite); });
  }
};

std::set<std::string> files_in(const fs::path& folder) {
  std::set<std::string> files;
  for (const auto& entry : fs::directory_iterator(folder)) files.insert(entry.path().filename());
  files.erase(FolderLock::name);
  return files;
}

TEST_F(RunFolderTest, TakesTheFirstFreeName) {
  put("my wave.out-2", "a file takes a name too");
  EXPECT_EQ(RunFolder(world_, std::nullopt, "my wave", false).path(), "my wave.out");
  EXPECT_EQ(RunFolder(world_, std::nullopt, "my wave", true).path(), "my wave.out-3");
  EXPECT_TRUE(fs::is_directory("my wave.out-3"));
}

TEST_F(RunFolderTest, RunsThatStartTogetherGetDifferentFolders) {
  for (int i = 0; i < 20; ++i) const RunFolder folder(Comm(MPI_COMM_SELF), {}, "wave", false);
  world_.together([] {});
  EXPECT_EQ(files_in(".").size(), 20 * world_.size());
}

TEST_F(RunFolderTest, CreatesParentsAndAcceptsAFolderWithOtherFiles) {
  EXPECT_EQ(RunFolder(world_, "a/b/c", "model", false).path(), "a/b/c");
  put("a/b/c/notes.txt", "mine");
  RunFolder(world_, "a/b/c", "model", false).write("summary.json", "{}");
  EXPECT_EQ(text_of("a/b/c/summary.json"), "{}");
  EXPECT_EQ(files_in("a/b/c"), (std::set<std::string>{"notes.txt", "summary.json"}));
}

TEST_F(RunFolderTest, RefusesAFolderWithAnyFileOfARun) {
  for (const std::string file : {"observations.csv", "fields.h5", "fields.xdmf", "summary.json",
                                 "model.toml", "checkpoint.h5"}) {
    const fs::path folder = "with " + file;
    put(folder / file, "earlier");
    const std::string message = refusal(folder, false);
    EXPECT_TRUE(holds(message, folder));
    EXPECT_TRUE(holds(message, "already holds a run (" + file));
    EXPECT_EQ(text_of(folder / file), "earlier");
  }
}

TEST_F(RunFolderTest, OverwritingRemovesOnlyTheFilesOfARun) {
  for (const std::string file :
       {"fields.h5", "summary.json.partial", "checkpoint.h5.partial-0123456789abcdef",
        "fields.h5.partial-copy", "notes.txt", "a/fields.h5"}) {
    put("out/" + file, "earlier");
  }
  const RunFolder folder(world_, "out", "model", true);
  EXPECT_EQ(files_in("out"), (std::set<std::string>{"fields.h5.partial-copy", "notes.txt", "a"}));
  EXPECT_EQ(text_of("out/a/fields.h5"), "earlier");
}

TEST_F(RunFolderTest, OverwritingSparesAModelThatNoRunWrote) {
  put("out/model.toml", "mine");
  EXPECT_TRUE(holds(refusal("out", true), "out/model.toml: no run has written it"));
  EXPECT_EQ(text_of("out/model.toml"), "mine");
}

TEST_F(RunFolderTest, IsRefusedToOthersWhileARunHasIt) {
  {
    const RunFolder folder(world_, "out", "model", false);
    EXPECT_TRUE(holds(refusal("out", false), "another run is writing to out"));
    folder.write("checkpoint.h5", "newest");
    EXPECT_TRUE(holds(refusal("out", true), "another run is writing to out"));
    EXPECT_TRUE(
        holds(thrown<InputError>([&] { RunFolder::reopen(world_, "out", "checkpoint.h5"); }),
              "another run"));
  }
  EXPECT_TRUE(RunFolder::reopen(world_, "out", "checkpoint.h5").holds("checkpoint.h5"));
  world_.on_root([] { EXPECT_FALSE(fs::exists(fs::path("out") / FolderLock::name)); });
}

TEST_F(RunFolderTest, ReopensOnlyAFolderThatHasACheckpointOrNoResults) {
  put(fs::path("killed") / FolderLock::name, "");
  EXPECT_FALSE(RunFolder::reopen(world_, "killed", "checkpoint.h5").holds("checkpoint.h5"));
  put(fs::path("sweep") / FolderLock::name, "");
  put("sweep/sweep.csv", "rows");
  for (const std::string folder : {"sweep", "sweep/sweep.csv", "nowhere"}) {
    EXPECT_TRUE(
        holds(thrown<InputError>([&] { RunFolder::reopen(world_, folder, "checkpoint.h5"); }),
              "cannot restart from " + folder));
  }
}

TEST_F(RunFolderTest, RemovesNothingIfItCannotRemoveEverything) {
  put("out/observations.csv", "earlier");
  put("out/summary.json/notes.txt", "mine");
  EXPECT_TRUE(holds(refusal("out", true), "out/summary.json: it is a folder"));
  EXPECT_EQ(text_of("out/observations.csv"), "earlier");
}

TEST_F(RunFolderTest, RefusesANameThatCannotBeAFolder) {
  put("taken", "mine");
  EXPECT_TRUE(holds(refusal("taken", true), "taken: a file is in the way"));
  EXPECT_TRUE(holds(refusal("taken/out", true), "taken/out: a file is in the way"));
  EXPECT_TRUE(holds(refusal("", false), "empty"));
  EXPECT_TRUE(holds(refusal(std::string(300, 'a'), false), "too long"));
}

TEST_F(RunFolderTest, AFailedWriteKeepsTheEarlierText) {
  const RunFolder folder(world_, "out", "model", false);
  folder.write("summary.json", "{}");
  const std::string message = thrown<CollectiveError>([&] {
    const test::FileSizeLimit limit(100);
    folder.write("summary.json", std::string(200, ' '));
  });
  EXPECT_TRUE(holds(message, "out/summary.json"));
  EXPECT_TRUE(holds(message, "File too large"));
  EXPECT_EQ(text_of("out/summary.json"), "{}");
  EXPECT_EQ(files_in("out").size(), 1);
}

}  // namespace
}  // namespace tarry
