namespace Roost.Logging.Output;

/// <summary>How one file is rotated.</summary>
/// <param name="Periods">A bit for each calendar <see cref="RotationTrigger"/>.</param>
internal sealed record RotationPolicy(long MaxSize, int Periods, bool AtStart, int Keep, bool Compress, bool Utc)
{
    public static RotationPolicy Never { get; } = new(long.MaxValue, Periods: 0, AtStart: false, Keep: int.MaxValue, Compress: false, Utc: false);

    public static RotationPolicy Of(LogFileSettings settings) => new(
        settings.Rotate.Where(rule => rule.Trigger == RotationTrigger.Size).Select(rule => rule.Size.Bytes).DefaultIfEmpty(long.MaxValue).Min(),
        settings.Rotate.Where(rule => rule.Trigger >= RotationTrigger.Hourly).Aggregate(0, (bits, rule) => bits | (1 << (int)rule.Trigger)),
        settings.Rotate.Any(rule => rule.Trigger == RotationTrigger.Start),
        settings.Keep,
        settings.Compress,
        settings.Utc);

    /// <summary>Whether two readings of the calendar lie in different periods. Weeks begin on Monday.</summary>
    public bool Separates(DateTime earlier, DateTime later) =>
        (Has(RotationTrigger.Hourly) && (earlier.Date != later.Date || earlier.Hour != later.Hour))
        || (Has(RotationTrigger.Daily) && earlier.Date != later.Date)
        || (Has(RotationTrigger.Weekly) && DateOnly.FromDateTime(earlier).DayNumber / 7 != DateOnly.FromDateTime(later).DayNumber / 7)
        || (Has(RotationTrigger.Monthly) && (earlier.Year != later.Year || earlier.Month != later.Month))
        || (Has(RotationTrigger.Yearly) && earlier.Year != later.Year);

    private bool Has(RotationTrigger period) => (Periods & (1 << (int)period)) != 0;
}
