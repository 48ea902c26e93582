namespace Roost.Cli;

internal static class ExitCode
{
    public const int Done = 0;
    public const int Failed = 1;

    /// <summary>Bad usage, or a bad configuration.</summary>
    public const int BadInput = 2;
}
