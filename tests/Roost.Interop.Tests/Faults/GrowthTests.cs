using System.Globalization;

namespace Roost.Interop.Tests.Faults;

/// <summary>A mixed load with a reload in every round. scripts/soak --load runs it for long.</summary>
public sealed class GrowthTests(ITestOutputHelper output) : EveryServiceTest
{
    [Fact]
    public async Task Memory_descriptors_threads_and_processes_do_not_grow()
    {
        var asked = Environment.GetEnvironmentVariable("ROOST_LOAD_MINUTES");
        var time = TimeSpan.FromMinutes(double.Parse(asked ?? "0", CultureInfo.InvariantCulture));
        using var backEnd = await StartEverythingAsync();
        var (samples, clock) = (new List<int[]>(), System.Diagnostics.Stopwatch.StartNew());
        while (samples.Count < 8 || clock.Elapsed < time)
        {
            await UseEverythingAsync();
            samples.Add(Measure());
            Configure(samples.Count);
            await AskConsoleAsync("reload", "--json", "{}");
            Assert.Contains($"X-Version: {samples.Count}\r", (await CurlAsync("", UrlOf("web.main", "http"))).Errors);
        }

        // The least of each quarter, as garbage and idle connections come and go. The first quarter fills caches and compiles the code.
        var quarters = samples.Index().GroupBy(sample => sample.Index * 4 / samples.Count, sample => sample.Item).ToList();
        (string What, int Slack)[] measures =
            [("MB of memory", asked is null ? 40 : 10), ("descriptors", 8), ("threads", 6), ("children", 2)];
        var least = measures.Select((_, index) => quarters.ConvertAll(quarter => quarter.Min(sample => sample[index]))).ToList();
        var share = Roost.Process.TotalProcessorTime / clock.Elapsed;
        output.WriteLine($"{samples.Count} rounds; the server used {share:P0} of a processor. By quarter:");
        output.WriteLine(string.Join('\n', measures.Zip(least, (measure, values) => $"{string.Join(", ", values)} {measure.What}")));

        Assert.All(measures.Zip(least), each => Assert.InRange(each.Second[3], 1, each.Second[1] + each.First.Slack));
        Assert.DoesNotContain(" error: ", Roost.Output);
    }

    private int[] Measure()
    {
        var process = $"/proc/{Roost.Process.Id}";
        var status = File.ReadLines($"{process}/status").Select(line => line.Split([':', '\t', ' '], StringSplitOptions.RemoveEmptyEntries))
            .ToDictionary(words => words[0], words => words.ElementAtOrDefault(1));

        // The runtime keeps the code that it compiles in shared memory.
        return
        [
            (Number("RssAnon") + Number("RssShmem")) / 1000, Directory.GetFileSystemEntries($"{process}/fd").Length, Number("Threads"),
            ProcessTable.CountChildren(Roost.Process.Id),
        ];

        int Number(string name) => int.Parse(status[name]!, CultureInfo.InvariantCulture);
    }
}
