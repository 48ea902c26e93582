using System.Net;
using Roost.Accounts;
using Roost.Mail.Addressing;

namespace Roost.Mail.Intake;

/// <summary>Who hands a message in.</summary>
/// <param name="Via">The service, or "sendmail".</param>
/// <param name="Client">Null for a command on this machine.</param>
/// <param name="Greeting">The name that the client gave itself.</param>
/// <param name="Protocol">Such as "ESMTPS" (RFC 3848).</param>
internal sealed record Submitter(string Via, IPAddress? Client, string Greeting, string Protocol, Account? Account)
{
    public static Submitter Command { get; } = new("sendmail", Client: null, Greeting: "", Protocol: "local", Account: null);

    public override string ToString() =>
        $"via={Via}{(Client is null ? "" : $" client={Client}")}{(Account is null ? "" : $" user={Account.Name}")}";
}

/// <param name="Sender">Null for a bounce.</param>
/// <param name="Size">What the client expects; 0 if it has not said.</param>
/// <param name="IsUtf8">The client has said SMTPUTF8.</param>
internal sealed record Envelope(EmailAddress? Sender, long Size = 0, bool IsUtf8 = false);
