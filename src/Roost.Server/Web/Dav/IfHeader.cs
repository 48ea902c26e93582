using System.Text.RegularExpressions;

namespace Roost.Web.Dav;

/// <summary>WebDAV's If header (RFC 4918, section 10.4): it holds if all conditions of any one list do.</summary>
internal sealed partial class IfHeader
{
    private const int MaxLists = 256;

    private readonly List<(string? Url, List<(bool IsNegated, bool IsETag, string Value)> Conditions)> _lists = [];

    /// <summary>All lock tokens that it names, whether their lists hold or not.</summary>
    public IEnumerable<string> Tokens => _lists.SelectMany(list => list.Conditions).Where(test => !test.IsETag).Select(test => test.Value);

    public static IfHeader Parse(string text)
    {
        var (header, url, end) = (new IfHeader(), (string?)null, 0);
        foreach (Match part in Part().Matches(text))
        {
            end = part.Index + part.Length;
            if (part.Groups["url"].Success)
            {
                url = part.Groups["url"].Value;
                continue;
            }

            header._lists.Add((url, [.. part.Groups["not"].Captures.Zip(part.Groups["value"].Captures,
                (not, value) => (not.Length > 0, value.Value[0] == '[', value.Value[1..^1]))]));
        }

        return end == text.Length && header._lists.Count <= MaxLists ? header : throw new DavException(400, "The If header is malformed.");
    }

    /// <param name="stateOf">Takes a list's URL, or null for the request's own.</param>
    public bool Holds(Func<string?, (string? ETag, IEnumerable<string> Tokens)> stateOf) => _lists.Count == 0 || _lists.Exists(list =>
    {
        var (etag, tokens) = stateOf(list.Url);
        return list.Conditions.TrueForAll(test => (test.IsETag ? test.Value == etag : tokens.Contains(test.Value)) != test.IsNegated);
    });

    [GeneratedRegex(@"\G\s*(?:<(?<url>[^>]*)>|\((?>\s*(?<not>not\s*|)(?<value><[^>]*>|\[[^\]]*\]))+\s*\))\s*", RegexOptions.IgnoreCase)]
    private static partial Regex Part();
}
