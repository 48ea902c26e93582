using Roost.Configuration;
using Roost.Files;
using Roost.Mail.Intake;

namespace Roost.Admin;

/// <summary>Sends a message from a command on this machine.</summary>
internal sealed class MailSubmission(ConfigurationSource source)
{
    /// <summary>False if the message is safe in the data folder, but not yet taken.</summary>
    /// <exception cref="OperationException">It is refused, and will not be sent.</exception>
    public async Task<bool> SendAsync(DropOrder order, Stream message, bool endsAtDot)
    {
        if (!File.Exists(source.File))
        {
            throw new OperationException($"There is no configuration at {source.File}. Name yours with -c or ROOST_CONFIG.", isBadInput: true);
        }

        if (!DropFile.Fits(order))
        {
            throw new OperationException("The sender and the recipients take more than 1 MiB. Send several messages.", isBadInput: true);
        }

        var (folder, name) = (DataFolder.Of(source), DropFile.NewName());
        var path = Path.Join(folder.Path, name);
        try
        {
            folder.Prepare(name + DropFile.Unfinished);
            OwnFiles.CreateFolder(folder.Path);
            DropFile.Write(path, order, message, endsAtDot, Pickup.Limits.Size.Bytes);
            return await new Management(source).RunAsync(new SubmitMail(name));
        }
        catch (UnauthorizedAccessException)
        {
            throw new OperationException($"You may not write to {folder.Path}. Run the command as the server's user, or send by SMTP.");
        }
        catch (Exception error) when (error is OperationException or IOException)
        {
            // The caller hears of a failure, and must not find later that the message went out after all.
            File.Delete(path + DropFile.Unfinished);
            File.Delete(path);
            throw;
        }
    }
}
