namespace Roost.Testing;

internal static class ProcessTable
{
    /// <summary>A process that has ended and that nobody has waited for yet does not count.</summary>
    public static bool IsRunning(string id)
    {
        try
        {
            return File.ReadAllText($"/proc/{id.Trim()}/stat").Split(") ")[^1][0] != 'Z';
        }
        catch (IOException)
        {
            return false;
        }
    }
}
