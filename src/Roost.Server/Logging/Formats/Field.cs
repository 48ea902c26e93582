using System.Net;
using Microsoft.AspNetCore.Http;

namespace Roost.Logging.Formats;

/// <summary>One variable of a format, with the fixed text before it.</summary>
internal sealed class Field(byte[] before, Variable variable, string? header, Escaping escaping)
{
    private readonly bool _isJson = escaping == Escaping.Json;

    public Variable Variable => variable;

    public string? Header => header;

    private ReadOnlySpan<byte> Quote => _isJson ? "\""u8 : [];

    private ReadOnlySpan<byte> Missing => _isJson ? "null"u8 : "-"u8;

    public void Write(ref LineBuilder line, in LogRecord record, in LineContext context)
    {
        line.Append(before);
        var time = context.Time;
        switch (variable)
        {
            case Variable.Client when context.ClientName is { } name: Text(ref line, name); break;
            case Variable.Client or Variable.ClientAddress: Address(ref line, record.Client); break;
            case Variable.ClientPort: line.Append(record.ClientPort); break;
            case Variable.ServerAddress: Address(ref line, record.LocalAddress); break;
            case Variable.ServerPort: line.Append(record.LocalPort); break;
            case Variable.Service: Text(ref line, context.Service); break;
            case Variable.User: Text(ref line, record.User); break;
            case Variable.Request: Request(ref line, record); break;
            case Variable.Method: Text(ref line, record.Method); break;
            case Variable.Scheme: Text(ref line, record.Scheme); break;
            case Variable.Host: Text(ref line, record.Host); break;
            case Variable.Target: Text(ref line, Credentials.RemoveFromUrl(record.Target)); break;
            case Variable.Path: Text(ref line, record.Path?.Text); break;
            case Variable.Query: Text(ref line, record.Query.AsSpan(record.Query is ['?', ..] ? 1 : 0)); break;
            case Variable.Protocol: Text(ref line, record.Protocol); break;
            case Variable.Status: line.Append(record.Status); break;
            case Variable.Sent: line.Append(record.BytesSent); break;
            case Variable.Received: line.Append(record.BytesReceived); break;
            case Variable.Type: Text(ref line, record.ContentType); break;
            case Variable.File: Text(ref line, record.File); break;
            case Variable.Duration: line.Append((decimal)record.Duration.Ticks / TimeSpan.TicksPerSecond, "F6"); break;
            case Variable.DurationMs: line.Append(record.Duration.Ticks / TimeSpan.TicksPerMillisecond); break;
            case Variable.Time: line.AppendCommonTime(time); break;
            case Variable.TimeIso: IsoTime(ref line, time); break;
            case Variable.TimeUnix: line.Append(time.ToUnixTimeSeconds()); break;
            case Variable.Year: line.Append(time.Year, "D4"); break;
            case Variable.ShortYear: line.Append(time.Year % 100, "D2"); break;
            case Variable.Month: line.Append(time.Month, "D2"); break;
            case Variable.MonthName: line.Append(time, "MMM"); break;
            case Variable.Day: line.Append(time.Day, "D2"); break;
            case Variable.Hour: line.Append(time.Hour, "D2"); break;
            case Variable.Minute: line.Append(time.Minute, "D2"); break;
            case Variable.Second: line.Append(time.Second, "D2"); break;
            case Variable.Millisecond: line.Append(time.Millisecond, "D3"); break;
            case Variable.Zone: line.AppendOffset(time.Offset, []); break;
            case Variable.Header: HeaderOf(ref line, record.RequestHeaders); break;
            case Variable.ReplyHeader: HeaderOf(ref line, record.ResponseHeaders); break;
        }
    }

    private void Text(ref LineBuilder line, scoped ReadOnlySpan<char> text, bool isBytes = false)
    {
        if (text.IsEmpty)
        {
            line.Append(Missing);
            return;
        }

        line.Append(Quote);
        line.AppendText(text, escaping, isBytes);
        line.Append(Quote);
    }

    private void Address(ref LineBuilder line, IPAddress? address)
    {
        if (address is null)
        {
            line.Append(Missing);
            return;
        }

        line.Append(Quote);
        line.AppendAddress(address);
        line.Append(Quote);
    }

    private void IsoTime(ref LineBuilder line, DateTimeOffset time)
    {
        line.Append(Quote);
        line.AppendIsoTime(time);
        line.Append(Quote);
    }

    // These are always three words, even where FTP's target has spaces in it.
    private void Request(ref LineBuilder line, in LogRecord record)
    {
        if (string.IsNullOrEmpty(record.Method))
        {
            line.Append(Missing);
            return;
        }

        var word = escaping == Escaping.Quoted ? Escaping.Word : escaping;
        line.AppendText(record.Method, word);
        line.Append(" "u8);
        line.AppendText(string.IsNullOrEmpty(record.Target) ? "-" : Credentials.RemoveFromUrl(record.Target), word);
        line.Append(" "u8);
        line.AppendText(string.IsNullOrEmpty(record.Protocol) ? "-" : record.Protocol, word);
    }

    private void HeaderOf(ref LineBuilder line, IHeaderDictionary? headers) =>
        Text(ref line, Credentials.RemoveFromUrl(headers?[header!].ToString()), isBytes: true);
}
