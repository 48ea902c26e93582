using System.Text;
using System.Text.Encodings.Web;
using System.Text.Unicode;
using Fluid;
using Roost.Configuration;
using Roost.Configuration.Syntax;
using Roost.Services;
using Roost.Web.Includes;
using Roost.Web.Options;
using Roost.Web.Replies;

namespace Roost.Web.Pages;

/// <summary>A site's templates. They are read with the configuration, so a mistake in one is found before any visitor meets it.</summary>
internal sealed class Templates(Compilation compilation)
{
    private const int MaxSteps = 50_000_000;

    private static readonly FluidParser Parser = new();

    private readonly Dictionary<DiskPath, IFluidTemplate> _liquid = [];
    private readonly Dictionary<DiskPath, IncludePage> _includes = [];

    public void Load(WebOptions options)
    {
        var listing = options.Listing;
        Load(_liquid, listing.Template, listing.Where(nameof(listing.Template)), ParseLiquid);
        foreach (var page in options.Errors.Values)
        {
            Load(_liquid, page.Template, options.Where(nameof(options.Errors)), ParseLiquid);
        }

        foreach (var part in new[] { listing.Header, listing.Line, listing.Footer })
        {
            Load(_includes, part, listing.Origin.Table, text => IncludePage.Parse(Encoding.UTF8.GetBytes(text)));
        }
    }

    public IncludePage? IncludePageAt(DiskPath? file) => file is null ? null : _includes[file];

    /// <summary>Values are escaped for HTML unless the template says <c>raw</c>. Slow: not for an I/O thread.</summary>
    /// <exception cref="PageException">The template failed.</exception>
    public async ValueTask<byte[]> RenderAsync(DiskPath file, IReadOnlyDictionary<string, object?> values, bool isMarkup = true)
    {
        var context = new TemplateContext { MaxSteps = MaxSteps };
        foreach (var (name, value) in values)
        {
            context.SetValue(name, value!);
        }

        try
        {
            var encoder = isMarkup ? HtmlEncoder.Create(UnicodeRanges.All) : (TextEncoder)NullEncoder.Default;
            return Encoding.UTF8.GetBytes(await _liquid[file].RenderAsync(context, encoder));
        }
        catch (Exception error) when (error is not OutOfMemoryException)
        {
            // Filters throw whatever suits them.
            throw new PageException($"the template {file} failed: {error.Message}");
        }
    }

    private static IFluidTemplate ParseLiquid(string text) => Parser.TryParse(text, out var template, out var error)
        ? template
        : throw new SettingException($"The template is not valid Liquid: {error.Split('\n')[0].Trim()}", "Correct it at that line and column.");

    private void Load<T>(Dictionary<DiskPath, T> into, DiskPath? file, Location? origin, Func<string, T> parse)
    {
        try
        {
            if (file is not null && !into.ContainsKey(file))
            {
                into[file] = parse(TextFile.Read(compilation.Use(file)).Text);
            }
        }
        catch (SettingException error)
        {
            compilation.Diagnostics.Error(origin, error.Message, error.Remedy);
        }
    }
}
