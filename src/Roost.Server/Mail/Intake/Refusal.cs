using Roost.Extensibility;
using Roost.Mail.Addressing;

namespace Roost.Mail.Intake;

/// <summary>A no, in SMTP's terms. A code below 500 says to try again later.</summary>
/// <param name="Status">Such as "5.1.1" (RFC 3463).</param>
internal sealed record Refusal(int Code, string Status, string Text)
{
    public static Refusal RelayDenied { get; } = new(550, "5.7.1", "Relaying is denied. Sign in to send to other domains.");

    public static Refusal UnknownRecipient { get; } = new(550, "5.1.1", "There is no such mailbox here.");

    public static Refusal MailboxFull { get; } = new(452, "4.2.2", "The mailbox is full.");

    public static Refusal TooManyRecipients { get; } = new(452, "4.5.3", "Too many recipients; send to the others separately.");

    public static Refusal TooMuchSent { get; } = new(450, "4.7.1", "You have sent to as many recipients as `send_rate` allows; try again later.");

    public static Refusal NeedsUtf8 { get; } = new(553, "5.6.7", "An address that is not ASCII needs SMTPUTF8.");

    public static Refusal HeaderTooLarge { get; } = new(552, "5.3.4", "The header is larger than 1 MiB or 10,000 fields.");

    public static Refusal Loop { get; } = new(554, "5.4.6", "The message has passed too many servers; it seems to be in a loop.");

    public static Refusal UnclearAuthor { get; } = new(550, "5.7.1", "The message needs exactly one From field with a valid address.");

    public static Refusal UnclearAgent { get; } = new(550, "5.7.1", "The message may have one Sender field, with a valid address, or none.");

    public static Refusal NoSpace { get; } = new(452, "4.3.1", "The server has no room for the message; try again later.");

    public static Refusal StorageFailed { get; } = new(451, "4.3.0", "The message could not be stored; try again later.");

    /// <summary>A hook that fails must not cost a message, so the sender is told to come back.</summary>
    public static Refusal? Of(Denial? denial) =>
        denial is null ? null : denial.IsFailure ? new(451, "4.3.0", denial.Text) : new(550, "5.7.1", denial.Text);

    public static Refusal TooLarge(long limit) => new(552, "5.3.4", $"The message is larger than {limit} bytes.");

    public static Refusal NotOwn(EmailAddress address) => new(553, "5.7.1", $"You may not send as <{address}>.");

    public override string ToString() => $"{Code} {Status} {Text}";
}
