using System.Buffers;
using System.Text;
using Microsoft.AspNetCore.Connections;
using Microsoft.AspNetCore.Http.Features;
using Roost.Tls;

namespace Roost.Web.Transport;

/// <summary>Looks at what a client sends first to a TLS port, for what the handshake itself does not tell.</summary>
internal sealed class FirstBytes(Challenges challenges, TimeProvider time)
{
    private const string Hint = "This port speaks HTTPS. Begin the address with https:// instead of http://.\n";
    private const int RecordHeaderLength = 5;

    // As long as Kestrel waits for a handshake.
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(10);
    private static readonly byte[] Reply = Encoding.ASCII.GetBytes("HTTP/1.1 400 Bad Request\r\nServer: Roost\r\nContent-Type: text/plain\r\n"
        + $"Content-Length: {Hint.Length}\r\nConnection: close\r\n\r\n{Hint}");

    public ConnectionDelegate Inspect(ConnectionDelegate next) => async context =>
    {
        try
        {
            using var deadline = new CancellationTokenSource(Patience, time);
            var input = context.Transport.Input;
            var first = await input.ReadAsync(deadline.Token);

            // A method begins with a capital letter, and a TLS record with 22. A failed handshake would only hang up on the client.
            if (first.Buffer.FirstSpan is [>= (byte)'A' and <= (byte)'Z', ..])
            {
                input.AdvanceTo(first.Buffer.Start);
                await context.Transport.Output.WriteAsync(Reply);
                return;
            }

            // The runtime does not say which protocols a ClientHello lists.
            if (challenges.AwaitsHandshake)
            {
                while (!first.IsCompleted && !HoldsRecord(first.Buffer))
                {
                    input.AdvanceTo(first.Buffer.Start, first.Buffer.End);
                    first = await input.ReadAsync(deadline.Token);
                }

                context.Features.GetRequiredFeature<WebConnection>().IsFromAuthority =
                    first.Buffer.ToArray().AsSpan().IndexOf(Challenges.AlpnEntry) > 0;
            }

            input.AdvanceTo(first.Buffer.Start);
        }
        catch (Exception error) when (error is IOException or OperationCanceledException)
        {
            return;
        }

        await next(context);
    };

    // RFC 8446, section 5.1.
    private static bool HoldsRecord(ReadOnlySequence<byte> bytes) => bytes.Length >= RecordHeaderLength
        && bytes.Slice(0, RecordHeaderLength).ToArray() is [.., var high, var low] && bytes.Length >= RecordHeaderLength + (high << 8) + low;
}
