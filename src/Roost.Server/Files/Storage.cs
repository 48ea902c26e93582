using Roost.State;

namespace Roost.Files;

/// <summary>What is known about stored files besides their content. It lasts over reloads.</summary>
internal sealed class Storage
{
    private Lazy<Database> _database = new(() => Database.Open(dataFolder: null));

    public Storage(TimeProvider time) => (Usage, Notes) = (new UsageLedger(time), new FileNotes(() => Database));

    /// <summary>A configuration is compiled before its database is opened. Until then, an empty one stands in.</summary>
    public Database Database { get => _database.Value; set => _database = new(value); }

    public UsageLedger Usage { get; }

    public FileNotes Notes { get; }
}
