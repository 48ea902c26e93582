namespace Roost.Logging.Output;

/// <summary>Where lines end up. Only a <see cref="LogWriter"/>'s thread calls a sink, so it may block, and may throw.</summary>
internal interface ILogSink
{
    /// <summary>Tells destinations apart, and names them in messages. For a file it is the full path.</summary>
    string Name { get; }

    /// <summary>Writes one or more of these whole lines, and returns their length.</summary>
    int Write(ReadOnlySpan<byte> lines);

    /// <summary>Does what falls due without any line being written. Called about once a second while the sink is in use.</summary>
    void Tend()
    {
    }

    /// <summary>Lets go of whatever was opened for the lines just written.</summary>
    void EndBatch()
    {
    }
}
