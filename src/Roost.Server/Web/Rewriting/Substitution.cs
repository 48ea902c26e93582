using System.Text;
using System.Text.RegularExpressions;
using Roost.Configuration;
using Roost.Web.Replies;
using Roost.Web.Resolving;

namespace Roost.Web.Rewriting;

/// <summary>What a rule has matched so far.</summary>
/// <param name="ConditionIsUrlText">The last condition matched text that is spelled as in a URL.</param>
internal readonly record struct Captures(WebRequest Request, Match Rule, Match? Condition = null, bool ConditionIsUrlText = false);

/// <summary>
/// A text with <c>$1</c>, <c>%1</c> and <c>%{NAME}</c> or <c>${NAME}</c> in it. A backslash takes the meaning from <c>$</c> or <c>%</c>.
/// </summary>
internal sealed partial class Substitution
{
    private readonly Piece[] _pieces;

    private Substitution(Piece[] pieces) => _pieces = pieces;

    private enum Source
    {
        Literal,
        RuleGroup,
        ConditionGroup,
        Variable,
    }

    public IEnumerable<string> Variables => _pieces.Where(piece => piece.Source == Source.Variable).Select(piece => piece.Text);

    public int HighestRuleGroup => Highest(Source.RuleGroup);

    /// <summary>-1 if there is none.</summary>
    public int HighestConditionGroup => Highest(Source.ConditionGroup);

    /// <param name="hasConditionGroups">Without them, <c>%20</c> is an escape and not <c>%2</c> with a 0.</param>
    /// <exception cref="SettingException">It names a variable that no request has.</exception>
    public static Substitution Parse(string text, bool hasConditionGroups) => new([.. Token().Matches(text).Select(token => token.Value switch
    {
        ['\\', '$' or '%' or '\\'] => new Piece(Source.Literal, token.Value[1..]),
        ['$' or '%', '{', .. var name, '}'] => new Piece(Source.Variable, Known(name)),
        ['$', >= '0' and <= '9'] => new Piece(Source.RuleGroup, token.Value),
        ['%', >= '0' and <= '9'] when hasConditionGroups || !Uri.IsHexEncoding(text, token.Index) => new Piece(Source.ConditionGroup, token.Value),
        _ => new Piece(Source.Literal, token.Value),
    })]);

    public string Expand(in Captures captures)
    {
        var text = new StringBuilder();
        foreach (var piece in _pieces)
        {
            text.Append(ValueOf(piece, captures));
        }

        return text.ToString();
    }

    /// <summary>Builds a URL in which a value stays a value: it cannot begin a query, add a field to one, or be decoded twice.</summary>
    public string ExpandAsUrl(in Captures captures, bool escape)
    {
        var (url, inQuery) = (new StringBuilder(), false);
        foreach (var piece in _pieces)
        {
            var value = ValueOf(piece, captures);
            var isUrlText = !escape || piece.Source switch
            {
                Source.RuleGroup => false,
                Source.ConditionGroup => captures.ConditionIsUrlText,
                Source.Variable => RequestVariables.IsUrlText(piece.Text),
                _ => true,
            };
            url.Append(isUrlText ? HttpText.EscapeIllegal(value) : inQuery ? HttpText.EscapeQuery(value) : HttpText.EscapePath(value));
            inQuery |= isUrlText && value.Contains('?', StringComparison.Ordinal);
        }

        return url.ToString();
    }

    private static string ValueOf(Piece piece, in Captures captures) => piece.Source switch
    {
        Source.RuleGroup => captures.Rule.Groups[piece.Group].Value,
        Source.ConditionGroup => captures.Condition?.Groups[piece.Group].Value ?? "",
        Source.Variable => captures.Request.Variable(piece.Text) ?? "",
        _ => piece.Text,
    };

    private static string Known(string name) => RequestVariables.IsKnown(name) ? name : throw new SettingException($"There is no variable `{name}`.",
        Spelling.Suggest(name, RequestVariables.Names, "A request header is written like HTTP_USER_AGENT. The environment is not read here."));

    [GeneratedRegex(@"\\[$%\\]|[$%]\{[^}]*\}|[$%][0-9]|[^$%\\]+|.", RegexOptions.Singleline)]
    private static partial Regex Token();

    private int Highest(Source source) => _pieces.Where(piece => piece.Source == source).Select(piece => piece.Group).DefaultIfEmpty(-1).Max();

    private readonly record struct Piece(Source Source, string Text)
    {
        public int Group => Text[1] - '0';
    }
}
