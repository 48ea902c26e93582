using Roost.Ftp.Control;

namespace Roost.Ftp.Commands;

/// <summary>Ends a command whose handler gives something other than a reply.</summary>
internal sealed class RefusalException(Reply reply) : Exception(reply.Text)
{
    public Reply Reply => reply;
}
