using System.Collections.Frozen;
using System.Text;
using Roost.Web.Replies;

namespace Roost.Web.Includes;

internal abstract record PagePart;

/// <summary>Bytes of the page, in whatever encoding it has.</summary>
internal sealed record Passage(ReadOnlyMemory<byte> Bytes) : PagePart;

internal sealed record Directive(string Name, IReadOnlyList<DirectiveArgument> Arguments, int Line, string? Flaw = null) : PagePart;

/// <param name="Text">With its backslashes, apart from those before its own quotes.</param>
/// <param name="Expands">Variables have a meaning in it, as they do unless it is in single quotes or backticks.</param>
internal readonly record struct DirectiveArgument(string Name, string Text, bool Expands);

/// <summary>A page with server-side includes, as passages and directives. Both <c>&lt;!--#</c> and <c>&lt;!-- #</c> begin a directive.</summary>
internal sealed record IncludePage(IReadOnlyList<PagePart> Parts)
{
    private static readonly FrozenSet<string> Names =
        ["comment", "config", "echo", "elif", "else", "endif", "exec", "flastmod", "fsize", "if", "include", "printenv", "set"];

    public static IncludePage Parse(ReadOnlyMemory<byte> page)
    {
        // One character for each byte, so that positions in the text are positions in the page.
        var text = Encoding.Latin1.GetString(page.Span);
        var (parts, done, line) = (new List<PagePart>(), 0, 1);
        for (var start = Find(text, 0); start >= 0; start = Find(text, Math.Max(done, start + 1)))
        {
            var reader = new Reader(text, start + "<!--".Length);
            var isSpaced = reader.SkipBlanks();

            // After a blank, only a known name makes a directive: "<!-- #header -->" is a common comment.
            if (!reader.Take("#") || (reader.Word() is var name && isSpaced && !Names.Contains(name)))
            {
                continue;
            }

            line += text.AsSpan(done, start - done).Count('\n');
            parts.Add(new Passage(page[done..start]));
            parts.Add(reader.Directive(name, line));
            done = reader.Position;
            line += text.AsSpan(start, done - start).Count('\n');
        }

        parts.Add(new Passage(page[done..]));
        return new IncludePage(parts);
    }

    private static int Find(string text, int from) => text.IndexOf("<!--", from, StringComparison.Ordinal);

    private sealed class Reader(string text, int position)
    {
        private const string End = "-->";

        public int Position => position;

        private bool AtEnd => position >= text.Length || text.AsSpan(position).StartsWith(End);

        public bool SkipBlanks() => While(c => c is ' ' or '\t' or '\r' or '\n') != "";

        public string Word() => While(c => char.IsAsciiLetterOrDigit(c) || c == '_').ToLowerInvariant();

        public bool Take(string expected)
        {
            var isThere = text.AsSpan(position).StartsWith(expected);
            position += isThere ? expected.Length : 0;
            return isThere;
        }

        public Directive Directive(string name, int line)
        {
            var arguments = new List<DirectiveArgument>();
            for (SkipBlanks(); name != "comment" && !AtEnd && Argument() is { } argument; SkipBlanks())
            {
                arguments.Add(argument);
            }

            var isWhole = While(_ => true) == "" || name == "comment";
            return new Directive(name, arguments, line,
                !Take(End) ? "the directive has no end" : !Names.Contains(name) ? "there is no such directive" : isWhole ? null
                    : "it is not written as name=\"value\"");
        }

        private DirectiveArgument? Argument()
        {
            var start = position;
            var name = Word();
            SkipBlanks();
            if (name != "" && Take("="))
            {
                SkipBlanks();
                var quote = position < text.Length && text[position] is '"' or '\'' or '`' ? text[position++] : default(char?);
                if ((quote is null ? While(c => c > ' ') : Quoted(quote.Value)) is { } value)
                {
                    return new DirectiveArgument(name, HttpText.FromHeader(value), Expands: quote is null or '"');
                }
            }

            position = start;
            return null;
        }

        private string? Quoted(char quote)
        {
            var value = new StringBuilder();
            for (; position < text.Length && text[position] != quote; position++)
            {
                if (text[position] == '\\' && position + 1 < text.Length && text[++position] != quote)
                {
                    value.Append('\\');
                }

                value.Append(text[position]);
            }

            return position++ < text.Length ? value.ToString() : null;
        }

        private string While(Func<char, bool> belongs)
        {
            var start = position;
            while (!AtEnd && belongs(text[position]))
            {
                position++;
            }

            return text[start..position];
        }
    }
}
