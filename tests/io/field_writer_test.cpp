#include "io/fields/field_writer.hpp"

#include <hdf5.h>

#include <array>
#include <optional>

#include <tarry/error.hpp>

#include "io/hdf5/datasets.hpp"
#include "io/hdf5/objects.hpp"
#include "support/scratch.hpp"
#include "support/thrown.hpp"

namespace tarry {
namespace {

namespace fs = std::filesystem;
using test::holds;
using test::thrown;

/// A box whose axis `cut` is shared among the ranks; ranks beyond its points are surplus.
Layout box(const Comm& comm, int dimension, std::array<std::int64_t, 3> points, int cut) {
  Layout layout{.dimension = dimension, .points = points, .count = points};
  for (int axis = 0; axis < dimension; ++axis) {
    layout.origin[axis] = axis - 1;
    layout.spacing[axis] = 0.25 * (axis + 1);
  }
  layout.periodic[0] = true;
  layout.first[cut] = points[cut] * comm.rank() / comm.size();
  layout.count[cut] = points[cut] * (comm.rank() + 1) / comm.size() - layout.first[cut];
  if (layout.count[cut] == 0) layout.first = layout.count = {};
  return layout;
}

/// Each value spells out where it belongs: `offset` + 1000 unknown + 100 k + 10 j + i.
std::vector<double> state_on(const Layout& layout, int unknowns, std::int64_t offset) {
  std::vector<double> state;
  for (auto k = layout.first[2]; k < layout.first[2] + layout.count[2]; ++k) {
    for (auto j = layout.first[1]; j < layout.first[1] + layout.count[1]; ++j) {
      for (auto i = layout.first[0]; i < layout.first[0] + layout.count[0]; ++i) {
        for (std::int64_t unknown = 0; unknown < unknowns; ++unknown) {
          state.push_back(static_cast<double>(offset + 1000 * unknown + 100 * k + 10 * j + i));
        }
      }
    }
  }
  return state;
}

/// Reads a file by the paths that docs/output.md promises.
class Reader {
 public:
  explicit Reader(const fs::path& path)
      : file_(H5Fopen(path.c_str(), H5F_ACC_RDONLY, H5P_DEFAULT)) {}

  [[nodiscard]] std::vector<hsize_t> shape(const std::string& path) const {
    const hdf5::Id space(H5Dget_space(hdf5::open_dataset(file_, path).get()));
    std::vector<hsize_t> extents(H5Sget_simple_extent_ndims(space.get()));
    H5Sget_simple_extent_dims(space.get(), extents.data(), nullptr);
    return extents;
  }

  [[nodiscard]] bool has(const std::string& path) const { return hdf5::has(file_, path); }

  [[nodiscard]] std::vector<double> numbers(const std::string& path) const {
    const hdf5::Id dataset = hdf5::open_dataset(file_, path);
    const hdf5::Id space(H5Dget_space(dataset.get()));
    std::vector<double> values(H5Sget_simple_extent_npoints(space.get()));
    H5Dread(dataset.get(), H5T_NATIVE_DOUBLE, H5S_ALL, H5S_ALL, H5P_DEFAULT, values.data());
    return values;
  }

  [[nodiscard]] std::vector<std::string> texts(const std::string& path) const {
    const hdf5::Id dataset = hdf5::open_dataset(file_, path);
    std::vector<char*> pointers(shape(path).at(0));
    H5Dread(dataset.get(), hdf5::Id(H5Dget_type(dataset.get())).get(), H5S_ALL, H5S_ALL,
            H5P_DEFAULT, pointers.data());
    std::vector<std::string> texts(pointers.begin(), pointers.end());
    for (char* pointer : pointers) H5free_memory(pointer);
    return texts;
  }

  [[nodiscard]] int number_attribute(const char* path, const char* name) const {
    int value = -1;
    H5Aread(attribute(path, name).get(), H5T_NATIVE_INT, &value);
    return value;
  }

  [[nodiscard]] std::string text_attribute(const char* name) const {
    const hdf5::Id source = attribute("/", name);
    char* pointer = nullptr;
    H5Aread(source.get(), hdf5::Id(H5Aget_type(source.get())).get(), &pointer);
    std::string text = pointer;
    H5free_memory(pointer);
    return text;
  }

 private:
  [[nodiscard]] hdf5::Id attribute(const char* path, const char* name) const {
    return hdf5::Id(H5Aopen_by_name(file_.get(), path, name, H5P_DEFAULT, H5P_DEFAULT));
  }

  hdf5::Id file_;
};

class FieldWriterTest : public test::InScratchFolder {
 protected:
  /// Writes what tests/io/fixtures/format-1 holds.
  static void write_sample(const Comm& comm, const fs::path& folder) {
    comm.on_root([&] { fs::create_directories(folder); });
    const Layout layout = box(comm, 2, {3, 2, 1}, 1);
    FieldWriter writer(comm, folder, layout, {"τ", "a/b: <c>"}, "\"R&D\"");
    writer.append(0, state_on(layout, 2, 0));
    writer.append(0.1, state_on(layout, 2, 10000));
  }

  fs::path format_1_ = fs::path(TARRY_IO_FIXTURES) / "format-1";
};

void expect_sample(const Reader& file) {
  using Numbers = std::vector<double>;
  EXPECT_EQ(file.text_attribute("format"), "tarry fields");
  EXPECT_EQ(file.number_attribute("/", "format_version"), 1);
  EXPECT_EQ(file.text_attribute("title"), "\"R&D\"");
  EXPECT_EQ(file.texts("/names"), (std::vector<std::string>{"τ", "a/b: <c>"}));
  EXPECT_EQ(file.numbers("/t"), (Numbers{0, 0.1}));
  EXPECT_EQ(file.numbers("/grid/x"), (Numbers{-1, -0.75, -0.5}));
  EXPECT_EQ(file.numbers("/grid/y"), (Numbers{0, 0.5}));
  EXPECT_EQ(file.number_attribute("/grid/x", "periodic"), 1);
  EXPECT_EQ(file.number_attribute("/grid/y", "periodic"), 0);
  EXPECT_EQ(file.shape("/fields/τ/0"), (std::vector<hsize_t>{2, 3}));
  EXPECT_EQ(file.numbers("/fields/τ/0"), (Numbers{0, 1, 2, 10, 11, 12}));
  EXPECT_EQ(file.numbers("/fields/a%2Fb%3A%20%3Cc%3E/1"),
            (Numbers{11000, 11001, 11002, 11010, 11011, 11012}));
}

TEST_F(FieldWriterTest, WritesTheLayoutOfAStoredFileOfFormat1) {
  write_sample(world_, "out");
  expect_sample(Reader("out/fields.h5"));
  expect_sample(Reader(format_1_ / "fields.h5"));
  EXPECT_EQ(text_of("out/fields.xdmf"), text_of(format_1_ / "fields.xdmf"));
}

TEST_F(FieldWriterTest, WritesTheSameBytesOnAnyNumberOfRanks) {
  write_sample(world_, "all");
  world_.on_root([] { write_sample(Comm(MPI_COMM_SELF), "one"); });
  EXPECT_TRUE(text_of("all/fields.h5") == text_of("one/fields.h5"));
}

TEST_F(FieldWriterTest, PutsEveryValueInItsPlaceHoweverTheBoxIsCut) {
  std::array<std::int64_t, 3> points{1, 1, 1};
  for (int dimension = 1; dimension <= 3; ++dimension) {
    points[dimension - 1] = 9 - 2 * dimension;
    const Layout whole = box(Comm(MPI_COMM_SELF), dimension, points, 0);
    for (int cut = 0; cut < dimension; ++cut) {
      const Layout layout = box(world_, dimension, points, cut);
      FieldWriter(world_, ".", layout, {"u"}, "").append(0, state_on(layout, 1, 0));
      const Reader file("fields.h5");
      EXPECT_EQ(file.shape("/fields/u/0"),
                std::vector<hsize_t>(points.rend() - dimension, points.rend()));
      EXPECT_EQ(file.numbers("/fields/u/0"), state_on(whole, 1, 0)) << dimension << ", " << cut;
    }
  }
}

TEST_F(FieldWriterTest, GoesOnAfterTheSnapshotsThatAreKept) {
  const Layout layout = box(world_, 2, {3, 2, 1}, 1);
  const auto writer = [&](Written kept) {
    return FieldWriter(world_, ".", layout, {"τ", "a/b: <c>"}, "\"R&D\"", kept);
  };
  FieldWriter first = writer({});
  for (int snapshot = 0; snapshot < 12; ++snapshot)
    first.append(snapshot, state_on(layout, 2, snapshot));
  first.sync();
  for (const Written wrong : {Written{13, 12}, Written{2, 0.5}, Written{2, 1, first.checksum()}})
    EXPECT_TRUE(holds(thrown<InputError>([&] { writer(wrong); }), "fields.h5 does not hold"));
  writer({1, 0}).append(0.1, state_on(layout, 2, 10000));
  const Reader file("fields.h5");
  expect_sample(file);
  EXPECT_FALSE(file.has("/fields/τ/2"));
  EXPECT_EQ(text_of("fields.xdmf"), text_of(format_1_ / "fields.xdmf"));
}

TEST_F(FieldWriterTest, ARunsSmallSnapshotsAreAllThereAfterASyncAndAtTheEnd) {
  const Layout whole = box(Comm(MPI_COMM_SELF), 2, {5, 4, 1}, 0);
  const auto expect_first = [&](int count) {
    const Reader file("fields.h5");
    const std::vector<double> times = file.numbers("/t");
    ASSERT_EQ(std::ssize(times), count);
    for (int k = 0; k < count; ++k) {
      EXPECT_EQ(times[k], k);
      EXPECT_EQ(file.numbers(FieldFile::array_path("u", k)), state_on(whole, 1, k));
    }
    EXPECT_EQ(file.numbers(FieldFile::array_path("v", count - 1))[0], count - 1 + 1000);
    EXPECT_TRUE(holds(text_of("fields.xdmf"), FieldFile::array_path("v", count - 1)));
    MPI_Barrier(world_.get());
  };
  const Layout layout = box(world_, 2, {5, 4, 1}, 0);
  Written kept;
  {
    FieldWriter writer(world_, ".", layout, {"u", "v"}, "", kept);
    for (int k = 0; k < 303; ++k) {
      writer.append(k, state_on(layout, 2, k));
      if (k < 100) kept.add(k, writer.checksum());
      if (k != 299) continue;
      writer.sync();
      expect_first(300);
    }
  }
  expect_first(303);
  // The checksum of a snapshot from the middle of a write is found again.
  FieldWriter(world_, ".", layout, {"u", "v"}, "", kept).sync();
  expect_first(100);
}

TEST_F(FieldWriterTest, ASyncFailsIfTheSnapshotsThatAreHeldDoNotFit) {
  const Layout layout = box(world_, 1, {1000, 1, 1}, 0);
  FieldWriter writer(world_, ".", layout, {"u"}, "", Written{});
  writer.append(0, state_on(layout, 1, 0));
  const std::string message = thrown<CollectiveError>([&] {
    const test::FileSizeLimit limit(100000);
    for (int k = 1; k < 5; ++k) writer.append(k, state_on(layout, 1, k));
    writer.sync();
  });
  EXPECT_TRUE(holds(message, "fields.h5: File too large"));
  EXPECT_EQ(Reader("fields.h5").numbers("/t"), std::vector{0.0});
}

TEST_F(FieldWriterTest, AFullDiskIsReportedQuietlyAndKeepsEarlierSnapshots) {
  const Layout layout = box(world_, 2, {200, 200, 1}, 1);
  const std::vector<double> state = state_on(layout, 1, 0);
  FieldWriter writer(world_, ".", layout, {"u"}, "");
  writer.append(0, state);
  const std::string index = text_of("fields.xdmf");
  testing::internal::CaptureStderr();
  const std::string message = thrown<CollectiveError>([&] {
    const test::FileSizeLimit limit(500000);
    writer.append(1, state);
  });
  EXPECT_EQ(testing::internal::GetCapturedStderr(), "");
  EXPECT_TRUE(holds(message, "fields.h5: File too large"));
  EXPECT_EQ(text_of("fields.xdmf"), index);
  const Reader file("fields.h5");
  EXPECT_EQ(file.numbers("/t"), std::vector{0.0});
  EXPECT_EQ(file.numbers("/fields/u/0").back(), 10 * 199 + 199);
}

TEST_F(FieldWriterTest, AWriteThatFailsOnOneRankIsThrownOnAllAndListsNoSnapshot) {
  if (world_.size() == 1) GTEST_SKIP() << "rank 0 meets the limit as it makes room";
  for (const int cut : {0, 1}) {
    const Layout layout = box(world_, 2, {200, 200, 1}, cut);
    FieldWriter writer(world_, ".", layout, {"u"}, "");
    writer.append(0, state_on(layout, 1, 0));
    const std::string message = thrown<CollectiveError>([&] {
      std::optional<test::FileSizeLimit> limit;
      if (world_.rank() == world_.size() - 1) limit.emplace(400000);
      writer.append(1, state_on(layout, 1, 0));
    });
    EXPECT_TRUE(holds(message, "fields.h5: File too large"));
    EXPECT_EQ(Reader("fields.h5").numbers("/t"), std::vector{0.0});
  }
}

TEST_F(FieldWriterTest, ADamagedFileIsReportedQuietly) {
  const Layout layout = box(world_, 1, {5, 1, 1}, 0);
  FieldWriter writer(world_, ".", layout, {"u"}, "");
  put("fields.h5", "something else");
  testing::internal::CaptureStderr();
  const std::string message =
      thrown<CollectiveError>([&] { writer.append(0, state_on(layout, 1, 0)); });
  EXPECT_EQ(testing::internal::GetCapturedStderr(), "");
  EXPECT_TRUE(holds(message, "fields.h5: "));
  EXPECT_TRUE(holds(message, "signature"));
}

TEST_F(FieldWriterTest, AFailureOnOneRankIsThrownOnAll) {
  const Layout layout = box(world_, 1, {5, 1, 1}, 0);
  EXPECT_TRUE(holds(thrown<CollectiveError>([&] { FieldWriter(world_, "no", layout, {"u"}, ""); }),
                    "cannot write no/fields.h5.partial-"));

  FieldWriter writer(world_, ".", layout, {"u"}, "");
  const bool last = world_.rank() == world_.size() - 1;
  EXPECT_THROW(writer.append(0, state_on(layout, last ? 2 : 1, 0)), CollectiveError);

  put("another node/empty", "");
  if (last) fs::current_path("another node");
  EXPECT_TRUE(holds(thrown<CollectiveError>([&] { writer.append(0, state_on(layout, 1, 0)); }),
                    "fields.h5: No such file or directory"));
}

TEST_F(FieldWriterTest, RefusesAModelWithNoDomain) {
  EXPECT_THROW(FieldWriter(world_, ".", Layout{}, {"u"}, ""), InputError);
}

}  // namespace
}  // namespace tarry
