using System.Text;
using Microsoft.AspNetCore.Connections;

namespace Roost.Web.Transport;

/// <summary>Tells a client that speaks plain HTTP to a TLS port what is wrong. A failed handshake would only hang up on it.</summary>
internal static class PlainOnTlsPort
{
    private const string Hint = "This port speaks HTTPS. Begin the address with https:// instead of http://.\n";

    // As long as Kestrel waits for a handshake.
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(10);
    private static readonly byte[] Reply = Encoding.ASCII.GetBytes("HTTP/1.1 400 Bad Request\r\nServer: Roost\r\nContent-Type: text/plain\r\n"
        + $"Content-Length: {Hint.Length}\r\nConnection: close\r\n\r\n{Hint}");

    public static ConnectionDelegate Refuse(ConnectionDelegate next) => async context =>
    {
        try
        {
            using var deadline = new CancellationTokenSource(Patience);
            var first = (await context.Transport.Input.ReadAsync(deadline.Token)).Buffer;

            // A method begins with a capital letter, and a TLS record with 22.
            var isPlain = first.FirstSpan is [>= (byte)'A' and <= (byte)'Z', ..];
            context.Transport.Input.AdvanceTo(first.Start);
            if (isPlain)
            {
                await context.Transport.Output.WriteAsync(Reply);
                return;
            }
        }
        catch (Exception error) when (error is IOException or OperationCanceledException)
        {
            return;
        }

        await next(context);
    };
}
