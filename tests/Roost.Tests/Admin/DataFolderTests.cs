using Roost.Admin;

namespace Roost.Tests.Admin;

public sealed class DataFolderTests
{
    [Fact]
    public void A_folder_that_may_not_be_written_is_reported_with_the_user_and_a_remedy()
    {
        // A folder in the lock's place denies access even to root.
        using var folder = new TempFolder();
        folder.Folder($"data/{DataFolder.ServerLock}");

        var error = Assert.Throws<OperationException>(() => new DataFolder(folder["data"]).TryLock(DataFolder.ServerLock));

        Assert.Equal($"The user {Environment.UserName} may not write to the data folder {folder["data"]}. "
            + "Run Roost as the folder's owner, or give the folder and all in it to this user.", error.Message);
    }
}
